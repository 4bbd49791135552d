// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/reference.h"

#include <limits.h>
#include <stdlib.h>

const char *bench_geoip_path(const bench_options_t *options)
{
	static char path[PATH_MAX];
	if (options->geoip == NULL || realpath(options->geoip, path) == NULL) {
		bench_die("name an existing country database with -g");
	}
	return path;
}

void bench_reference_open(MMDB_s *db, const bench_options_t *options)
{
	int status = MMDB_open(bench_geoip_path(options), MMDB_MODE_MMAP, db);
	if (status != MMDB_SUCCESS) {
		bench_die("%s: %s", options->geoip, MMDB_strerror(status));
	}
}

MMDB_lookup_result_s bench_reference_find(const MMDB_s *db, qfw_addr_t addr)
{
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} socket = { .v6.sin6_family = AF_INET6 };
	if (qfw_addr_is_v4(addr)) {
		socket.v4.sin_family = AF_INET;
		socket.v4.sin_addr.s_addr = htobe32((uint32_t)addr.low);
	} else if (db->metadata.ip_version == 6) {
		uint64_t words[] = { htobe64(addr.high), htobe64(addr.low) };
		memcpy(&socket.v6.sin6_addr, words, sizeof(words));
	} else {
		return (MMDB_lookup_result_s){ .found_entry = false };
	}
	int status;
	MMDB_lookup_result_s found = MMDB_lookup_sockaddr(db, &socket.any, &status);
	if (status != MMDB_SUCCESS) {
		bench_die("%s: %s", qfw_addr_text(addr).text, MMDB_strerror(status));
	}
	if (db->metadata.ip_version == 4) {
		found.netmask += QFW_V4_OFFSET;
	}
	return found;
}

qfw_country_t bench_reference_decode(MMDB_lookup_result_s *found, const char *const *path)
{
	MMDB_entry_data_s data;
	if (!found->found_entry || path == NULL ||
	    MMDB_aget_value(&found->entry, &data, path) != MMDB_SUCCESS || !data.has_data ||
	    data.type != MMDB_DATA_TYPE_UTF8_STRING) {
		return QFW_COUNTRY_UNKNOWN;
	}
	return qfw_country_from_letters(data.utf8_string, data.data_size);
}

const char *const *bench_reference_path(MMDB_lookup_result_s *found)
{
	static const char *const paths[][3] = {
		{ "country", "iso_code" },
		{ "registered_country", "iso_code" },
		{ "country_code" },
		{ "country" },
	};
	for (size_t i = 0; i < QFW_COUNT(paths); i++) {
		if (bench_reference_decode(found, paths[i]) != QFW_COUNTRY_UNKNOWN) {
			return paths[i];
		}
	}
	return NULL;
}

size_t bench_lookups_run(void *ctx)
{
	bench_lookups_t *lookups = ctx;
	size_t known = 0;
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		MMDB_lookup_result_s found = bench_reference_find(lookups->db, lookups->clients[i]);
		known += bench_reference_decode(&found, lookups->path) != QFW_COUNTRY_UNKNOWN;
	}
	lookups->known = known;
	return BENCH_SOURCES;
}

const char *const *bench_lookups_path(const MMDB_s *db, const qfw_addr_t *clients)
{
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		MMDB_lookup_result_s found = bench_reference_find(db, clients[i]);
		const char *const *path = bench_reference_path(&found);
		if (path != NULL) {
			return path;
		}
	}
	bench_die("the database knows no country for any IPv4 source");
}
