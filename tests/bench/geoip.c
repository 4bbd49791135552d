// SPDX-License-Identifier: GPL-3.0-or-later

/*! The flattened table against libmaxminddb, at both ends of every network that it reports. */

#include <stdio.h>

#include "lib/geo/geoip.h"
#include "tests/bench/reference.h"

#define SHOWN_MISMATCHES 10

typedef struct {
	MMDB_s db;
	const qfw_map_t *table;
	size_t checked;
	size_t mismatches;
} check_t;

/*! Returns the length of libmaxminddb's network around the address. */
static unsigned check_address(check_t *check, qfw_addr_t addr)
{
	MMDB_lookup_result_s found = bench_reference_find(&check->db, addr);
	qfw_country_t expected = bench_reference_decode(&found, bench_reference_path(&found));
	unsigned length;
	qfw_country_t of_source = qfw_geoip_get(check->table, addr);
	qfw_country_t of_subnet = qfw_geoip_get_net(check->table, addr, &length);
	check->checked++;
	if ((of_source != expected || of_subnet != expected) &&
	    check->mismatches++ < SHOWN_MISMATCHES) {
		(void)fprintf(stderr, "%s: '%s' as a source and '%s' as a subnet, not '%s'\n",
		              qfw_addr_text(addr).text, qfw_country_text(of_source).text,
		              qfw_country_text(of_subnet).text, qfw_country_text(expected).text);
	}
	return found.netmask;
}

static void check_range(check_t *check, qfw_addr_t first, qfw_addr_t last)
{
	for (;;) {
		qfw_net_t net = { first, check_address(check, first) };
		qfw_addr_t end = qfw_net_range(net).last;
		bool done = !qfw_addr_less(end, last);
		check_address(check, done ? last : end);
		if (done) {
			return;
		}
		first = qfw_addr_next(end);
	}
}

void bench_geoip(const bench_options_t *options)
{
	qfw_cache_t cache = { 0 };
	qfw_holder_t holder = { .cache = &cache };
	qfw_error_t err;
	check_t check = { .table = qfw_geoip_load(&holder, bench_geoip_path(options),
		                                  QFW_GEOIP_COUNTRIES, &err) };
	if (check.table == NULL) {
		bench_die("%s", err.text);
	}
	bench_reference_open(&check.db, options);

	qfw_range_t v4 = { qfw_addr_v4(0), qfw_addr_v4(UINT32_MAX) };
	check_range(&check, v4.first, v4.last);
	bench_report("ipv4_boundaries", (double)check.checked);
	check.checked = 0;
	check_range(&check, (qfw_addr_t){ 0, 0 }, qfw_addr_previous(v4.first));
	check_range(&check, qfw_addr_next(v4.last), (qfw_addr_t){ UINT64_MAX, UINT64_MAX });
	bench_report("ipv6_boundaries", (double)check.checked);
	bench_report("mismatches", (double)check.mismatches);

	MMDB_close(&check.db);
	qfw_holder_clear(&holder);
	if (check.mismatches > 0) {
		bench_die("the table differs from libmaxminddb in %zu places", check.mismatches);
	}
}
