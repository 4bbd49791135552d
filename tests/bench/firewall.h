// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy with its state and a fake clock, and traffic to put through it. */

#pragma once

#include "lib/policy/judge.h"
#include "tests/bench/bench.h"

typedef struct {
	/*! Threads write it, so it shares its cache line only with what compiling needs. */
	_Alignas(QFW_CACHE_LINE) _Atomic qfw_time_t clock;
	qfw_arena_t arena;
	qfw_node_t section;
	qfw_cache_t cache;
	qfw_policy_t *policy;
	qfw_state_t state;
} bench_firewall_t;

/*! Starts an empty section. The firewall must not move afterwards. */
void bench_firewall_init(bench_firewall_t *firewall);

void bench_firewall_set(bench_firewall_t *firewall, const char *key, const char *value);

/*! Each returns the new node. The key is NULL for an item of a list. */
qfw_node_t *bench_firewall_add(bench_firewall_t *firewall, qfw_node_t *parent, const char *key,
                               qfw_node_kind_t kind);
qfw_node_t *bench_firewall_add_text(bench_firewall_t *firewall, qfw_node_t *parent,
                                    const char *text);
qfw_node_t *bench_firewall_add_list(bench_firewall_t *firewall, const char *key);

/*! Sets the options of the full policy, with so many prefixes. suite/policy.py has its twin. */
void bench_firewall_set_full(bench_firewall_t *firewall, const bench_options_t *options,
                             size_t prefixes);

void bench_firewall_compile(bench_firewall_t *firewall);

void bench_firewall_clear(bench_firewall_t *firewall);

/*! Returns a UDP query for www.example.com A. */
qfw_query_t bench_query(qfw_addr_t source);

/*! Returns so many different IPv4 sources, to be freed. */
qfw_addr_t *bench_sources_v4(size_t count);

typedef struct {
	bench_firewall_t *firewall;
	const qfw_addr_t *clients; /*!< BENCH_SOURCES of them. */
	bool ecs;                  /*!< Each is an IPv4 /24 in ECS, which another one sends. */
	size_t stopped;            /*!< In the last run. */
} bench_traffic_t;

/*! A bench_case_t that judges a bench_traffic_t. Threads may share the firewall. */
size_t bench_traffic_run(void *ctx);
