// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/entry.h"

#include "lib/control/snapshot.h"
#include "lib/dns/name.h"

typedef bool matches_f(const qfw_node_t *item, size_t index, const void *sought);

static json_t *find_in(const qfw_node_t *member, const char *option, matches_f *matches,
                       const void *sought)
{
	size_t index = 0;
	QFW_NODE_EACH_ITEM(item, member) {
		if (!matches(item, index++, sought)) {
			continue;
		}
		json_t *entry =
			json_pack("{ss sI}", "option", option, "index", (json_int_t)index - 1);
		qfw_json_set_text(entry, "text", item->text);
		if (item->file != NULL) {
			qfw_json_set_text(entry, "file", item->file);
			json_object_set_new(entry, "line", json_integer(item->line));
		}
		return entry;
	}
	return NULL;
}

static json_t *find(const qfw_policy_t *policy, const char *option, matches_f *matches,
                    const void *sought)
{
	return find_in(qfw_node_get(policy->settings.written, option), option, matches, sought);
}

static bool has_index(QFW_UNUSED const qfw_node_t *item, size_t index, const void *sought)
{
	return index == *(const size_t *)sought;
}

static bool is_country(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	return qfw_country_from_letters(item->text, strlen(item->text)) ==
	       *(const qfw_country_t *)sought;
}

static bool is_qtype(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	uint16_t qtype;
	qfw_error_t ignored;
	return qfw_qtype_parse(item->text, &qtype, &ignored) && qtype == *(const uint16_t *)sought;
}

static bool has_address(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	qfw_range_t range;
	qfw_error_t ignored;
	return qfw_range_parse(item->text, strlen(item->text), &range, &ignored) &&
	       qfw_range_has(range, *(const qfw_addr_t *)sought);
}

static bool is_asn(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	uint32_t asn;
	qfw_error_t ignored;
	return qfw_asn_parse(item->text, strlen(item->text), &asn, &ignored) &&
	       asn == *(const uint32_t *)sought;
}

static bool is_name(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	knot_dname_storage_t name;
	qfw_error_t ignored;
	return qfw_listed_name_parse(item->text, name, &ignored) &&
	       knot_dname_is_equal(name, sought);
}

json_t *qfw_entry_at(const qfw_policy_t *policy, const char *option, size_t index)
{
	return find(policy, option, has_index, &index);
}

json_t *qfw_entry_of_country(const qfw_policy_t *policy, const char *option, qfw_country_t country)
{
	return find(policy, option, is_country, &country);
}

json_t *qfw_entry_of_qtype(const qfw_policy_t *policy, const char *option, uint16_t qtype)
{
	return find(policy, option, is_qtype, &qtype);
}

json_t *qfw_entry_of_asn(const qfw_policy_t *policy, const char *option, uint32_t asn)
{
	return find(policy, option, is_asn, &asn);
}

/*! Looks in the option and in the named lists that it refers to, but in no file. */
static json_t *find_written(const qfw_policy_t *policy, const char *option, matches_f *matches,
                            const void *sought)
{
	const qfw_node_t *member = qfw_node_get(policy->settings.written, option);
	json_t *entry = find_in(member, option, matches, sought);
	QFW_NODE_EACH_ITEM(item, member) {
		qfw_error_t ignored;
		const qfw_named_list_t *list =
			entry == NULL && qfw_is_list_reference(item->text) ?
				qfw_named_list_find(&policy->settings.lists, item->text, &ignored) :
				NULL;
		if (list != NULL) {
			entry = find_in(list->entries, "lists", matches, sought);
			qfw_json_set_text(entry, "list", list->name);
		}
	}
	return entry;
}

static json_t *to_search(const qfw_policy_t *policy, const char *option, const char *sought)
{
	json_t *files = json_array();
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (input->used_by == NULL || strcmp(input->used_by, option) != 0) {
			continue;
		}
		const qfw_list_part_t *part = &input->file.part;
		json_t *file = qfw_input_json(input);
		json_object_update_new(
			file, json_pack("{ss ss* so* so*}", "option", input->option, "list",
		                        input->list, "column",
		                        part->column != NULL ? qfw_node_json(part->column) : NULL,
		                        "where",
		                        part->where != NULL ? qfw_node_json(part->where) : NULL));
		json_array_append_new(files, file);
	}
	return json_pack("{ss ss so}", "option", qfw_json_text(json_array_get(files, 0), "option"),
	                 "sought", sought, "files", files);
}

json_t *qfw_entry_of_address(const qfw_policy_t *policy, const char *option, qfw_addr_t addr)
{
	return find_written(policy, option, has_address, &addr) ?:
	               to_search(policy, option, qfw_addr_text(addr).text);
}

json_t *qfw_entry_of_name(const qfw_policy_t *policy, const knot_dname_t *name)
{
	const knot_dname_t *listed = qfw_name_set_find(policy->deny_names, name);
	knot_dname_txt_storage_t text;
	qfw_name_text(listed, text, sizeof(text));
	return find_written(policy, "deny-names", is_name, listed) ?:
	               to_search(policy, "deny-names", text);
}
