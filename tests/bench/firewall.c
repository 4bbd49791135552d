// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/firewall.h"

#include <libknot/descriptor.h>

#include "tests/bench/addresses.h"
#include "tests/bench/reference.h"

/*! 200,000 queries a second, on a clock that steps every 2.6 ms much as the coarse one does. */
#define QUERY_TIME UINT64_C(5000)
#define QUERIES_PER_STEP 512

static qfw_node_t *must(qfw_node_t *node)
{
	if (node == NULL) {
		bench_die("not enough memory");
	}
	return node;
}

qfw_node_t *bench_firewall_add(bench_firewall_t *firewall, qfw_node_t *parent, const char *key,
                               qfw_node_kind_t kind)
{
	qfw_node_t *node = must(qfw_node_add(&firewall->arena, parent, kind));
	node->key = key;
	return node;
}

qfw_node_t *bench_firewall_add_text(bench_firewall_t *firewall, qfw_node_t *parent,
                                    const char *text)
{
	return must(qfw_node_add_text(&firewall->arena, parent, text, strlen(text)));
}

qfw_node_t *bench_firewall_add_list(bench_firewall_t *firewall, const char *key)
{
	return bench_firewall_add(firewall, &firewall->section, key, QFW_NODE_LIST);
}

void bench_firewall_init(bench_firewall_t *firewall)
{
	*firewall = (bench_firewall_t){ .section.kind = QFW_NODE_MAP, .clock = 100 * QFW_SECOND };
}

void bench_firewall_set(bench_firewall_t *firewall, const char *key, const char *value)
{
	bench_firewall_add_text(firewall, &firewall->section, value)->key = key;
}

void bench_firewall_set_full(bench_firewall_t *firewall, const bench_options_t *options,
                             size_t prefixes)
{
	qfw_node_t *list = bench_firewall_add_list(firewall, "deny-sources");
	uint64_t random = options->seed;
	for (size_t i = 0; i < prefixes; i++) {
		bench_firewall_add_text(firewall, list,
		                        qfw_net_text(bench_prefix(&random, i)).text);
	}
	list = bench_firewall_add_list(firewall, "deny-countries");
	bench_firewall_add_text(firewall, list, "KP");
	bench_firewall_add_text(firewall, list, "IR");
	bench_firewall_add_text(firewall, list, "RU");
	bench_firewall_add_text(firewall, bench_firewall_add_list(firewall, "refuse-qtypes"),
	                        "ANY");
	bench_firewall_set(firewall, "geoip-db", bench_geoip_path(options));
	bench_firewall_set(firewall, "rate-limit-qps", "1000000");
}

void bench_firewall_compile(bench_firewall_t *firewall)
{
	qfw_secret_t secret;
	uint64_t random = 0;
	for (size_t i = 0; i < sizeof(secret); i++) {
		((uint8_t *)&secret)[i] = (uint8_t)bench_random(&random);
	}
	qfw_error_t err;
	firewall->policy = qfw_policy_compile(&firewall->section, &firewall->cache, &err);
	if (firewall->policy == NULL ||
	    !qfw_state_init(&firewall->state, firewall->policy, "bench", &secret, &err)) {
		bench_die("%s", err.text);
	}
	qfw_arena_clear(&firewall->arena);
}

void bench_firewall_clear(bench_firewall_t *firewall)
{
	qfw_state_clear(&firewall->state);
	qfw_policy_free(firewall->policy);
}

qfw_query_t bench_query(qfw_addr_t source)
{
	return (qfw_query_t){ .source = source,
		              .qtype = KNOT_RRTYPE_A,
		              .qclass = KNOT_CLASS_IN,
		              .proto = QFW_PROTO_UDP,
		              .name = (const knot_dname_t *)"\3www\7example\3com" };
}

qfw_addr_t *bench_sources_v4(size_t count)
{
	qfw_addr_t *sources = bench_alloc(count, sizeof(*sources));
	uint32_t counter = 0;
	for (size_t i = 0; i < count; i++) {
		sources[i] = bench_source_v4(&counter);
	}
	return sources;
}

/*! Whoever takes the clock into a new second does the housekeeping, and is timed for it. */
static qfw_time_t step_clock(bench_firewall_t *firewall)
{
	qfw_time_t step = QUERIES_PER_STEP * QUERY_TIME;
	qfw_time_t now = atomic_fetch_add(&firewall->clock, step);
	if (now % QFW_SECOND < step) {
		qfw_state_tick(&firewall->state, now);
	}
	return now;
}

size_t bench_traffic_run(void *ctx)
{
	bench_traffic_t *traffic = ctx;
	bench_firewall_t *firewall = traffic->firewall;
	const qfw_addr_t *clients = traffic->clients;
	uint8_t option[8] = { 0, 1, 24, 0 };
	qfw_query_t query = bench_query(clients[0]);
	if (traffic->ecs) {
		query.ecs = option;
		query.ecs_size = sizeof(option) - 1;
	}
	size_t stopped = 0;
	qfw_time_t now = 0;
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		if (i % QUERIES_PER_STEP == 0) {
			now = step_clock(firewall);
		}
		query.source = clients[i];
		if (query.ecs != NULL) {
			uint32_t subnet = htobe32((uint32_t)clients[i].low);
			memcpy(option + 4, &subnet, sizeof(subnet));
			query.source = clients[BENCH_SOURCES - 1 - i];
		}
		qfw_verdict_t verdict;
		qfw_judge(firewall->policy, &firewall->state, &query, now, &verdict);
		stopped += verdict.action != QFW_ACTION_ALLOW;
	}
	traffic->stopped = stopped;
	return BENCH_SOURCES;
}
