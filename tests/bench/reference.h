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
