// SPDX-License-Identifier: GPL-3.0-or-later

/*! A list file. Its set must agree with a search through its entries. */

#include "lib/list/list.h"

#include "lib/base/table.h"
#include "tests/fuzz/fuzz.h"

static bool read_input(qfw_list_sink_t *sink)
{
	qfw_file_t file;
	qfw_error_t err = { "" };
	REQUIRE(qfw_file_read(&file, FUZZ_INPUT, QFW_LIST_MAX_MIB, &err));
	bool ok = qfw_list_read(&file, sink, &err);
	if (!ok) {
		fuzz_check_line(err.text);
	}
	qfw_file_clear(&file);
	return ok;
}

static bool is_listed(uint32_t value, QFW_UNUSED const void *ctx)
{
	return value != 0;
}

static void probe(const qfw_map_t *set, const qfw_prefilter_t *prefilter, const qfw_array_t *ranges,
                  qfw_addr_t addr)
{
	bool listed = false;
	QFW_ARRAY_EACH(const qfw_range_t, range, ranges) {
		listed |= qfw_range_has(*range, addr);
	}
	unsigned length;
	REQUIRE(qfw_map_get(set, addr) == listed && qfw_map_get_net(set, addr, &length) == listed);
	REQUIRE(!listed || !qfw_prefilter_rules_out(prefilter, (qfw_net_t){ addr, QFW_ADDR_BITS }));
}

static void check_set(const qfw_map_t *set, const qfw_array_t *ranges)
{
	qfw_prefilter_t *prefilter = qfw_prefilter_new(set, is_listed, NULL);
	REQUIRE(prefilter != NULL);
	QFW_ARRAY_EACH(const qfw_range_t, range, ranges) {
		probe(set, prefilter, ranges, qfw_addr_previous(range->first));
		probe(set, prefilter, ranges, range->first);
		probe(set, prefilter, ranges, range->last);
		probe(set, prefilter, ranges, qfw_addr_next(range->last));
	}
	qfw_table_free(prefilter);
}

/*! What `explain` prints of an entry is that entry, and it finds the line again. */
static void check_entry(qfw_range_t range)
{
	qfw_addr_text_t text = qfw_range_text(range);
	qfw_range_t again;
	qfw_error_t err;
	REQUIRE(qfw_range_parse(text.text, strlen(text.text), &again, &err));
	REQUIRE(memcmp(&range, &again, sizeof(range)) == 0);

	qfw_list_sink_t search = { .sought = &range.first };
	REQUIRE(!read_input(&search) && search.has_found && search.line > 0);
}

static bool check_name(const knot_dname_t *name, QFW_UNUSED void *ctx, QFW_UNUSED qfw_error_t *err)
{
	REQUIRE(name[0] != 0 && knot_dname_wire_check(name, name + KNOT_DNAME_MAXLEN, NULL) > 0);
	knot_dname_storage_t lower;
	knot_dname_copy_lower(lower, name);
	REQUIRE(knot_dname_is_equal(lower, name));
	return true;
}

/*! Reads a part as names, and as networks, the last of which a search must find again. */
static void check_part(qfw_list_part_t part)
{
	qfw_file_t file;
	qfw_error_t err = { "" };
	REQUIRE(qfw_list_part_check(&part, &err));
	REQUIRE(qfw_file_read(&file, FUZZ_INPUT, QFW_LIST_MAX_MIB, &err));
	if (!qfw_list_read_names(&file, &(qfw_name_sink_t){ .part = part, .add = check_name },
	                         &err)) {
		fuzz_check_line(err.text);
	}
	qfw_file_clear(&file);

	qfw_array_t ranges = { 0 };
	if (read_input(&(qfw_list_sink_t){ .part = part, .ranges = &ranges }) && ranges.count > 0) {
		const qfw_range_t *last = (const qfw_range_t *)ranges.items + ranges.count - 1;
		qfw_list_sink_t search = { .part = part, .sought = &last->first };
		REQUIRE(!read_input(&search) && search.has_found && search.line > 0);
	}
	qfw_array_clear(&ranges);
}

/*! The size chooses the part, so that an input stays a list file and nothing else. */
static void check_parts(size_t size)
{
	static const char *const names[] = { "1", "2", "3", "cidr", "a", "country", "set" };
	size_t count = QFW_COUNT(names);
	qfw_node_t second = { .kind = QFW_NODE_TEXT, .text = names[(size + 1) % count] };
	qfw_node_t first = { .kind = QFW_NODE_TEXT, .text = names[size % count], .next = &second };
	qfw_node_t both = { .kind = QFW_NODE_LIST, .first = &first };
	qfw_node_t value = { .kind = QFW_NODE_TEXT,
		             .key = names[size / count % count],
		             .text = "NL" };
	qfw_node_t where = { .kind = QFW_NODE_MAP, .first = &value };
	check_part((qfw_list_part_t){ 0 });
	check_part((qfw_list_part_t){ .column = size % 2 == 0 ? &first : &both });
	check_part((qfw_list_part_t){ .column = size % 3 == 0 ? &first : NULL, .where = &where });
}

void fuzz_list(const uint8_t *data, size_t size)
{
	fuzz_serve(data, size);
	check_parts(size);
	qfw_array_t ranges = { 0 };
	bool is_valid = read_input(&(qfw_list_sink_t){ .ranges = &ranges });

	qfw_cache_t cache = { 0 };
	qfw_holder_t holder = { .cache = &cache };
	qfw_error_t err;
	const qfw_list_t *list = qfw_list_load(&holder, QFW_LIST_SET, &(qfw_array_t){ 0 },
	                                       &(qfw_list_file_t){ .path = FUZZ_INPUT }, 1, &err);
	REQUIRE((list != NULL) == is_valid);
	if (list != NULL && ranges.count > 0) {
		REQUIRE(list->entries[0] == ranges.count);
		check_set(list->set, &ranges);
		check_entry(((const qfw_range_t *)ranges.items)[ranges.count - 1]);
	}
	qfw_holder_clear(&holder);
	qfw_array_clear(&ranges);
}
