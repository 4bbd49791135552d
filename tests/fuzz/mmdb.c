// SPDX-License-Identifier: GPL-3.0-or-later

/*! A GeoIP database. It gives an error, or a table that finds what libmaxminddb finds. */

#include <libknot/wire.h>
#include <maxminddb.h>

#include "lib/geo/geoip.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/heap.h"

#define PROBES 16

/*! The linker's --wrap sends every call of MMDB_open() to the second. */
int real_open(const char *path, uint32_t flags, MMDB_s *db) __asm__("__real_MMDB_open");
int tidy_open(const char *path, uint32_t flags, MMDB_s *db) __asm__("__wrap_MMDB_open");

/*! libmaxminddb 1.7 leaks when it fails on damaged metadata. Any other leak is a finding. */
int tidy_open(const char *path, uint32_t flags, MMDB_s *db)
{
	fuzz_heap_watch();
	int status = real_open(path, flags, db);
	fuzz_heap_unwatch(status != MMDB_SUCCESS);
	return status;
}

static void probe(const qfw_map_t *table, const MMDB_s *db, qfw_addr_t addr)
{
	unsigned length;
	qfw_country_t country = qfw_geoip_get_net(table, addr, &length);
	REQUIRE(country < QFW_COUNTRY_COUNT && length <= QFW_ADDR_BITS);
	REQUIRE(country == qfw_geoip_get(table, addr));

	struct sockaddr_in in = { .sin_family = AF_INET, .sin_addr.s_addr = htobe32(addr.low) };
	struct sockaddr_in6 in6 = { .sin6_family = AF_INET6 };
	knot_wire_write_u64(in6.sin6_addr.s6_addr, addr.high);
	knot_wire_write_u64(in6.sin6_addr.s6_addr + 8, addr.low);
	int status;
	MMDB_lookup_result_s result = MMDB_lookup_sockaddr(
		db, qfw_addr_is_v4(addr) ? (void *)&in : (void *)&in6, &status);
	MMDB_entry_data_s code;
	if (status != MMDB_SUCCESS || !result.found_entry) {
		REQUIRE(country == QFW_COUNTRY_UNKNOWN);
	} else if (MMDB_get_value(&result.entry, &code, "country", "iso_code", NULL) ==
	                   MMDB_SUCCESS &&
	           code.has_data && code.type == MMDB_DATA_TYPE_UTF8_STRING) {
		qfw_country_t wanted = qfw_country_from_letters(code.utf8_string, code.data_size);
		REQUIRE(wanted == QFW_COUNTRY_UNKNOWN || country == wanted);
	}
}

static void check_table(const qfw_map_t *table, const char *path)
{
	MMDB_s db;
	REQUIRE(MMDB_open(path, MMDB_MODE_MMAP, &db) == MMDB_SUCCESS);
	for (uint64_t i = 0; i < PROBES; i++) {
		uint64_t v4 = i * (UINT32_MAX / (PROBES - 1));
		probe(table, &db, qfw_addr_v4((uint32_t)v4));
		probe(table, &db, (qfw_addr_t){ 0, v4 });
		probe(table, &db, (qfw_addr_t){ v4 << 32, i });
		probe(table, &db, (qfw_addr_t){ UINT64_C(0x2002) << 48 | v4 << 16, 0 });
	}
	MMDB_close(&db);
}

void fuzz_mmdb(const uint8_t *data, size_t size)
{
	qfw_cache_t cache = { 0 };
	qfw_holder_t holder = { .cache = &cache };
	qfw_error_t err = { "" };
	fuzz_serve(data, size);
	const qfw_map_t *table = qfw_geoip_load(&holder, FUZZ_INPUT, QFW_GEOIP_COUNTRIES, &err);
	if (table != NULL) {
		check_table(table, fuzz_real_file(data, size));
	} else {
		fuzz_check_line(err.text);
	}
	qfw_holder_clear(&holder);
}
