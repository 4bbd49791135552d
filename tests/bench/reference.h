// SPDX-License-Identifier: GPL-3.0-or-later

/*! Countries straight from libmaxminddb: the yardstick for speed, and the truth. */

#pragma once

#include <maxminddb.h>

#include "lib/geo/country.h"
#include "lib/net/addr.h"
#include "tests/bench/bench.h"

/*! Returns the absolute path of the database, or ends the program if none was given. */
const char *bench_geoip_path(const bench_options_t *options);

void bench_reference_open(MMDB_s *db, const bench_options_t *options);

/*! One MMDB_lookup_sockaddr(). Its netmask is made to count all 128 bits. */
MMDB_lookup_result_s bench_reference_find(const MMDB_s *db, qfw_addr_t addr);

/*! Decodes the country at a path, which ends with NULL. */
qfw_country_t bench_reference_decode(MMDB_lookup_result_s *found, const char *const *path);

/*! Returns the first of the vendors' paths at which the record has a country, or NULL. */
const char *const *bench_reference_path(MMDB_lookup_result_s *found);

typedef struct {
	const MMDB_s *db;
	const char *const *path;
	const qfw_addr_t *clients; /*!< BENCH_SOURCES of them. */
	size_t known;              /*!< In the last run. */
} bench_lookups_t;

/*! A bench_case_t that finds and decodes the countries of a bench_lookups_t. */
size_t bench_lookups_run(void *ctx);

/*! libmaxminddb is told where this vendor keeps the country, so it does not pay for a search. */
const char *const *bench_lookups_path(const MMDB_s *db, const qfw_addr_t *clients);
