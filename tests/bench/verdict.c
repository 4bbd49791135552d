// SPDX-License-Identifier: GPL-3.0-or-later

/*! One full verdict, against one libmaxminddb lookup and against a short list. */

#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/bench/firewall.h"
#include "tests/bench/reference.h"
#include "tests/bench/timing.h"

#define FEW_PREFIXES 1000
#define TRIES 64

/*! Empty space is cheap to look up, so half lie among the prefixes and half in a country. */
static qfw_addr_t *sources_v6(const MMDB_s *db)
{
	qfw_addr_t *sources = bench_alloc(BENCH_SOURCES, sizeof(*sources));
	uint64_t random = UINT32_MAX;
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		if (bench_random(&random) % 2 == 0) {
			sources[i] = bench_source_v6_clustered(&random);
			continue;
		}
		unsigned tries = TRIES;
		do {
			sources[i] = bench_source_v6(&random);
		} while (--tries > 0 && !bench_reference_find(db, sources[i]).found_entry);
	}
	return sources;
}

static void compile(bench_firewall_t *firewall, const bench_options_t *options, size_t prefixes)
{
	bench_firewall_init(firewall);
	bench_firewall_set_full(firewall, options, prefixes);
	bench_firewall_compile(firewall);
}

void bench_verdict(const bench_options_t *options)
{
	MMDB_s db;
	bench_reference_open(&db, options);
	bench_firewall_t full, few;
	compile(&full, options, options->count);
	compile(&few, options, FEW_PREFIXES);
	qfw_addr_t *v4 = bench_sources_v4(BENCH_SOURCES);
	qfw_addr_t *v6 = sources_v6(&db);
	const char *const *path = bench_lookups_path(&db, v4);

	bench_lookups_t mmdb_v4 = { &db, path, v4, 0 };
	bench_lookups_t mmdb_v6 = { &db, path, v6, 0 };
	bench_traffic_t full_v4 = { .firewall = &full, .clients = v4 };
	bench_traffic_t full_v6 = { .firewall = &full, .clients = v6 };
	bench_traffic_t full_ecs = { .firewall = &full, .clients = v4, .ecs = true };
	bench_traffic_t few_v4 = { .firewall = &few, .clients = v4 };
	bench_traffic_t few_v6 = { .firewall = &few, .clients = v6 };
	const bench_case_t cases[] = {
		{ "mmdb_ipv4_ns", bench_lookups_run, &mmdb_v4 },
		{ "full_ipv4_ns", bench_traffic_run, &full_v4 },
		{ "few_ipv4_ns", bench_traffic_run, &few_v4 },
		{ "full_ecs_ns", bench_traffic_run, &full_ecs },
		{ "mmdb_ipv6_ns", bench_lookups_run, &mmdb_v6 },
		{ "full_ipv6_ns", bench_traffic_run, &full_v6 },
		{ "few_ipv6_ns", bench_traffic_run, &few_v6 },
	};
	bench_compare(options, cases, QFW_COUNT(cases));
	bench_report("stopped_ipv4_share", (double)full_v4.stopped / BENCH_SOURCES);
	bench_report("stopped_ipv6_share", (double)full_v6.stopped / BENCH_SOURCES);
	bench_report("stopped_ecs_share", (double)full_ecs.stopped / BENCH_SOURCES);
	bench_report("located_ipv4_share", (double)mmdb_v4.known / BENCH_SOURCES);
	bench_report("located_ipv6_share", (double)mmdb_v6.known / BENCH_SOURCES);

	free(v6);
	free(v4);
	bench_firewall_clear(&few);
	bench_firewall_clear(&full);
	MMDB_close(&db);
}
