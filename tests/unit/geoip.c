// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/geo/geoip.h"

#include <libknot/wire.h>
#include <maxminddb.h>
#include <unistd.h>

#include "tests/unit/mmdb.h"
#include "tests/unit/support.h"

#define NETWORKS 400

static const qfw_map_t *load(const char *path)
{
	qfw_error_t err;
	const qfw_map_t *table = qfw_geoip_load(test_holder(), path, QFW_GEOIP_COUNTRIES, &err);
	EXPECT(table != NULL, "%s", err.text);
	return table;
}

static const char *load_error(const char *path)
{
	qfw_error_t *err = test_alloc(sizeof(*err));
	EXPECT(qfw_geoip_load(test_holder(), path, QFW_GEOIP_COUNTRIES, err) == NULL,
	       "%s was accepted", path);
	EXPECT_CONTAINS(err->text, path);
	return err->text;
}

static const char *country_at(const qfw_map_t *table, const char *addr)
{
	return test_format("%s", qfw_country_text(qfw_geoip_get(table, test_addr(addr))).text);
}

static qfw_country_t library_get(const MMDB_s *db, qfw_addr_t addr)
{
	static const char *const paths[][3] = {
		{ "country", "iso_code" },
		{ "registered_country", "iso_code" },
		{ "country_code" },
		{ "country" },
	};
	struct sockaddr_in in = { .sin_family = AF_INET, .sin_addr.s_addr = htobe32(addr.low) };
	struct sockaddr_in6 in6 = { .sin6_family = AF_INET6 };
	knot_wire_write_u64(in6.sin6_addr.s6_addr, addr.high);
	knot_wire_write_u64(in6.sin6_addr.s6_addr + 8, addr.low);
	int status;
	MMDB_lookup_result_s result = MMDB_lookup_sockaddr(
		db, qfw_addr_is_v4(addr) ? (void *)&in : (void *)&in6, &status);
	for (size_t i = 0; status == MMDB_SUCCESS && result.found_entry && i < QFW_COUNT(paths);
	     i++) {
		MMDB_entry_data_s data;
		if (MMDB_aget_value(&result.entry, &data, paths[i]) == MMDB_SUCCESS &&
		    data.has_data) {
			return qfw_country_from_letters(data.utf8_string, data.data_size);
		}
	}
	return QFW_COUNTRY_UNKNOWN;
}

static void probe(const qfw_map_t *table, const MMDB_s *db, qfw_addr_t addr)
{
	qfw_country_t wanted = library_get(db, addr);
	unsigned length;
	EXPECT(qfw_geoip_get(table, addr) == wanted &&
	               qfw_geoip_get_net(table, addr, &length) == wanted,
	       "%s should be in '%s'", qfw_addr_text(addr).text, qfw_country_text(wanted).text);

	qfw_range_t net = qfw_net_range((qfw_net_t){ addr, length });
	qfw_addr_t inside[] = { net.first, net.last, test_near(addr, length) };
	for (size_t i = 0; i < QFW_COUNT(inside); i++) {
		EXPECT(qfw_addr_is_v4(inside[i]) != qfw_addr_is_v4(addr) ||
		               library_get(db, inside[i]) == wanted,
		       "%s with length %u spans countries", qfw_addr_text(addr).text, length);
	}
}

/*! Also asks wherever a database may show an IPv4 address again. */
static void probe_with_aliases(const qfw_map_t *table, const MMDB_s *db, qfw_addr_t addr)
{
	probe(table, db, addr);
	if (qfw_addr_is_v4(addr)) {
		uint64_t v4 = addr.low & UINT32_MAX;
		probe(table, db, (qfw_addr_t){ 0, v4 });
		probe(table, db,
		      test_near((qfw_addr_t){ UINT64_C(0x2002) << 48 | v4 << 16, 0 }, 48));
		probe(table, db, test_near((qfw_addr_t){ UINT64_C(0x2001) << 48 | v4, 0 }, 64));
		probe(table, db, (qfw_addr_t){ UINT64_C(0x3fff) << 48 | v4 >> 16, v4 << 48 });
	}
}

static void add_aliases(test_mmdb_t *db)
{
	uint32_t v4_root = *test_mmdb_branch(db, test_net("::/96"));
	*test_mmdb_branch(db, test_net("2002::/16")) = v4_root;
	*test_mmdb_branch(db, test_net("2001::/32")) = v4_root;
	// No vendor has this one, in which the IPv4 address straddles the two halves.
	*test_mmdb_branch(db, test_net("3fff::/48")) = v4_root;

	// The writer takes ::ffff:0:0/96 for IPv4, so it is reached as its neighbour's sibling.
	test_mmdb_branch(db, test_net("::fffe:0:0/96"))[1] = v4_root;
}

static void compare(unsigned ip_version, bool aliases)
{
	static const char *const spaces[] = { "0.0.0.0/0",  "192.0.0.0/16", "255.255.255.0/24",
		                              "0.0.0.0/24", "2400::/6",     "2001:db8::/64",
		                              "ffff::/16" };
	static const char *const countries[] = { "DE", "us", "NO", "ZZ" };
	test_mmdb_t *db = test_mmdb_new(ip_version);
	qfw_net_t nets[NETWORKS];
	for (size_t i = 0; i < NETWORKS; i++) {
		qfw_net_t space = test_net(spaces[test_below(ip_version == 4 ? 4 : 7)]);
		nets[i].addr = test_near(space.addr, space.length);
		nets[i].length =
			space.length + 4 + (unsigned)test_below(QFW_ADDR_BITS - 3 - space.length);
		*test_mmdb_branch(db, nets[i]) = test_mmdb_record(
			db, i % TEST_MMDB_SCHEMAS, countries[test_below(QFW_COUNT(countries))]);
	}
	if (aliases) {
		add_aliases(db);
	}
	const char *path = test_mmdb_save(db, "random.mmdb");
	const qfw_map_t *table = load(path);
	MMDB_s library;
	ck_assert_int_eq(MMDB_open(path, MMDB_MODE_MMAP, &library), MMDB_SUCCESS);
	for (size_t i = 0; i < NETWORKS; i++) {
		qfw_range_t range = qfw_net_range(nets[i]);
		probe_with_aliases(table, &library, qfw_addr_previous(range.first));
		probe_with_aliases(table, &library, range.first);
		probe_with_aliases(table, &library, range.last);
		probe_with_aliases(table, &library, qfw_addr_next(range.last));
	}
	MMDB_close(&library);
}

TEST(agrees_with_libmaxminddb)
{
	compare(4, false);
	compare(6, false);
	compare(6, true);
}

TEST(every_schema_gives_its_country)
{
	for (test_mmdb_schema_t schema = 0; schema < TEST_MMDB_NO_COUNTRY; schema++) {
		test_mmdb_t *db = test_mmdb_new(4);
		*test_mmdb_branch(db, test_net("192.0.2.0/24")) =
			test_mmdb_record(db, schema, "NZ");
		const qfw_map_t *table = load(test_mmdb_save(db, "schema.mmdb"));
		ck_assert_str_eq(country_at(table, "192.0.2.1"), "NZ");
		ck_assert_str_eq(country_at(table, "192.0.3.0"), "");
		ck_assert_str_eq(country_at(table, "c000:201::"), "");
	}
}

TEST(one_record_over_all_of_ipv4)
{
	test_mmdb_t *db = test_mmdb_new(6);
	test_mmdb_add(db, "::/8", "SE");
	const qfw_map_t *table = load(test_mmdb_save(db, "wide.mmdb"));
	ck_assert_str_eq(country_at(table, "192.0.2.1"), "SE");
	ck_assert_str_eq(country_at(table, "::1"), "SE");
	ck_assert_str_eq(country_at(table, "100::"), "");
}

TEST(no_countries_is_an_error)
{
	test_mmdb_t *db = test_mmdb_new(6);
	*test_mmdb_branch(db, test_net("10.0.0.0/8")) =
		test_mmdb_record(db, TEST_MMDB_NO_COUNTRY, "");
	*test_mmdb_branch(db, test_net("11.0.0.0/8")) =
		test_mmdb_record(db, TEST_MMDB_FLAT, "Norway");
	EXPECT_CONTAINS(load_error(test_mmdb_save(db, "asn.mmdb")), "no countries");
}

TEST(broken_trees_are_errors)
{
	for (unsigned ip_version = 4; ip_version <= 6; ip_version += 2) {
		test_mmdb_t *db = test_mmdb_new(ip_version);
		test_mmdb_add(db, "10.0.0.0/8", "DE");
		uint32_t *branch = &db->nodes[0][1];
		*branch = TEST_MMDB_DATA | 1000000;
		EXPECT_CONTAINS(load_error(test_mmdb_save(db, "outside.mmdb")), "not a valid");

		*branch = test_mmdb_node(db);
		db->nodes[*branch][0] = db->nodes[*branch][1] = *branch;
		EXPECT_CONTAINS(load_error(test_mmdb_save(db, "cycle.mmdb")), "not a valid");

		// No cycle, but each level doubles the number of paths.
		for (unsigned i = 1; i < (ip_version == 4 ? 30 : 120); i++) {
			uint32_t node = test_mmdb_node(db);
			db->nodes[node - 1][0] = db->nodes[node - 1][1] = node;
		}
		EXPECT_CONTAINS(load_error(test_mmdb_save(db, "shared.mmdb")), "not a valid");
	}
}

TEST(damaged_files_do_no_harm)
{
	test_mmdb_t *db = test_mmdb_new(4);
	test_mmdb_add(db, "192.0.2.0/24", "DE");
	const char *path = test_mmdb_save(db, "good.mmdb");
	const qfw_map_t *table = load(path);
	qfw_file_t file;
	qfw_error_t err;
	ck_assert(qfw_file_read(&file, path, 1, &err));

	for (size_t size = 0; size < file.size; size += 7) {
		load_error(test_write("cut.mmdb", file.data, size));
	}
	// The metadata is left whole, since libmaxminddb leaks on some damage to it.
	for (size_t i = 0; i < db->node_count * sizeof(db->nodes[0]) + 16 + db->data_size; i++) {
		uint8_t *byte = (uint8_t *)file.data + i;
		uint8_t flip = (uint8_t)(1U << test_below(8));
		*byte ^= flip;
		const char *damaged = test_write(test_format("%zu.mmdb", i), file.data, file.size);
		const qfw_map_t *other =
			qfw_geoip_load(test_holder(), damaged, QFW_GEOIP_COUNTRIES, &err);
		EXPECT(other == NULL ||
		               qfw_geoip_get(other, test_addr("192.0.2.1")) < QFW_COUNTRY_COUNT,
		       "byte %zu gives an impossible country", i);
		*byte ^= flip;
	}
	qfw_file_clear(&file);

	ck_assert_int_eq(truncate(path, 0), 0);
	load_error(path);
	ck_assert_str_eq(country_at(table, "192.0.2.1"), "DE");
	EXPECT_CONTAINS(load_error(test_format("%s.missing", path)), "cannot open");
	EXPECT_CONTAINS(load_error(test_root), "not a regular file");
}

static uint32_t raw_record(test_mmdb_t *db, const char *bytes)
{
	uint32_t branch = TEST_MMDB_DATA | (uint32_t)db->data_size;
	db->data_size =
		(size_t)((uint8_t *)stpcpy((char *)db->data + db->data_size, bytes) - db->data);
	return branch;
}

/*! Each map's value under "a" is the next one. */
static const char *nested_maps(size_t depth)
{
	return test_format("%s\xe0", test_repeat("\xe1\101a", depth));
}

static const char *save_record(const char *bytes)
{
	test_mmdb_t *db = test_mmdb_new(4);
	test_mmdb_add(db, "10.0.0.0/8", "DE");
	db->nodes[0][1] = raw_record(db, bytes);
	return test_mmdb_save(db, "record.mmdb");
}

TEST(deep_records_are_errors)
{
	load(save_record(nested_maps(31)));
	EXPECT_CONTAINS(load_error(save_record(nested_maps(32))), "not a valid");
	EXPECT_CONTAINS(load_error(save_record(nested_maps(20000))), "not a valid");
	EXPECT_CONTAINS(load_error(save_record(test_repeat("\xe1", 60000))), "not a valid");
}

TEST(a_deep_value_behind_a_pointer_is_an_error)
{
	test_mmdb_t *db = test_mmdb_new(4);
	raw_record(db, test_format("\xe0%s", nested_maps(20000)));
	test_mmdb_add(db, "10.0.0.0/8", "DE");
	db->nodes[0][1] = raw_record(db, "\xe1\107country\x20\x01");
	EXPECT_CONTAINS(load_error(test_mmdb_save(db, "member.mmdb")), "not a valid");
	db->nodes[0][1] = raw_record(db, "\x20\x01");
	EXPECT_CONTAINS(load_error(test_mmdb_save(db, "whole.mmdb")), "not a valid");
}

TEST(many_records_that_share_a_huge_value_are_an_error)
{
	test_mmdb_t *db = test_mmdb_new(4);
	// A map of 285 + 0x2020 members.
	raw_record(db, test_format("\xe0\xfe\x20\x20%s", test_repeat("\101a\xe0", 285 + 0x2020)));
	test_mmdb_add(db, "10.0.0.0/8", "DE");
	for (uint32_t i = 0; i < 10000; i++) {
		*test_mmdb_branch(db, (qfw_net_t){ qfw_addr_v4(i), QFW_ADDR_BITS }) =
			raw_record(db, "\x20\x01");
	}
	EXPECT_CONTAINS(load_error(test_mmdb_save(db, "wide.mmdb")), "not a valid");
}

/*! Puts one more member in front of a good database's metadata. */
static const char *save_metadata(const char *member, size_t size)
{
	qfw_file_t file;
	qfw_error_t err;
	ck_assert(qfw_file_read(&file, save_record("\xe0"), 1, &err));
	char *map = memmem(file.data, file.size, "MaxMind.com", strlen("MaxMind.com"));
	ck_assert_ptr_nonnull(map);
	map += strlen("MaxMind.com");
	++*map;
	size_t head = (size_t)(map + 1 - file.data);
	char *whole = test_alloc(file.size + size);
	memcpy(mempcpy(mempcpy(whole, file.data, head), member, size), map + 1, file.size - head);
	const char *path = test_write("metadata.mmdb", whole, file.size + size);
	qfw_file_clear(&file);
	return path;
}

TEST(deep_or_multiplying_metadata_is_an_error)
{
	const char *member = nested_maps(5) + 1;
	load(save_metadata(member, strlen(member)));
	member = nested_maps(40000) + 1;
	EXPECT_CONTAINS(load_error(save_metadata(member, strlen(member))), "invalid metadata");

	// A pointer to the metadata's own start.
	static const char cycle[] = "\111languages\x20\x00";
	EXPECT_CONTAINS(load_error(save_metadata(cycle, sizeof(cycle) - 1)), "invalid metadata");

	// Arrays in which each points four times at the one before.
	char bytes[256] = "\111languages\x15\x04\xe0";
	size_t size = strlen(bytes);
	for (size_t level = 0, previous = size; level < 20; level++) {
		size_t start = size + 1;
		bytes[size++] = 4;
		bytes[size++] = 4;
		for (unsigned i = 0; i < 4; i++) {
			bytes[size++] = 0x20;
			bytes[size++] = (char)previous;
		}
		previous = start;
	}
	EXPECT_CONTAINS(load_error(save_metadata(bytes, size)), "invalid metadata");
}
