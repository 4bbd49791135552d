// SPDX-License-Identifier: GPL-3.0-or-later

/*! Two threads against one, on one full policy and one limiter. */

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

#include "tests/bench/firewall.h"
#include "tests/bench/timing.h"

#define THREADS 2

typedef struct {
	size_t threads;
	bench_traffic_t traffic[THREADS];
} team_t;

static void *work(void *traffic)
{
	bench_traffic_run(traffic);
	return NULL;
}

/*! Returns a set of just the nth processor that we may use. */
static cpu_set_t nth_cpu(size_t n)
{
	cpu_set_t set;
	bool known = sched_getaffinity(0, sizeof(set), &set) == 0;
	for (int cpu = 0; known && cpu < CPU_SETSIZE; cpu++) {
		if (CPU_ISSET(cpu, &set) && n-- == 0) {
			CPU_ZERO(&set);
			CPU_SET(cpu, &set);
			return set;
		}
	}
	bench_die("this needs %d processors", THREADS);
}

static size_t run_team(void *ctx)
{
	team_t *team = ctx;
	size_t count = team->threads;
	pthread_t threads[THREADS];
	for (size_t i = 0; i < count; i++) {
		cpu_set_t cpu = nth_cpu(i);
		pthread_attr_t attr;
		if (pthread_attr_init(&attr) != 0 ||
		    pthread_attr_setaffinity_np(&attr, sizeof(cpu), &cpu) != 0 ||
		    pthread_create(&threads[i], &attr, work, &team->traffic[i]) != 0) {
			bench_die("cannot start a thread");
		}
		pthread_attr_destroy(&attr);
	}
	for (size_t i = 0; i < count; i++) {
		pthread_join(threads[i], NULL);
	}
	return count * BENCH_SOURCES;
}

/*! Each thread takes its own BENCH_SOURCES of the sources. */
static team_t team_of(size_t threads, bench_firewall_t *firewall, const qfw_addr_t *sources)
{
	team_t team = { .threads = threads };
	for (size_t i = 0; i < threads; i++) {
		team.traffic[i].firewall = firewall;
		team.traffic[i].clients = sources + i * BENCH_SOURCES;
	}
	return team;
}

void bench_threads(const bench_options_t *options)
{
	bench_firewall_t firewall;
	bench_firewall_init(&firewall);
	bench_firewall_set_full(&firewall, options, options->count);
	bench_firewall_compile(&firewall);

	// The hot source is in no list and under its limit, so every query is counted.
	qfw_addr_t *distinct = bench_sources_v4(THREADS * BENCH_SOURCES);
	qfw_addr_t *hot = bench_alloc(THREADS * BENCH_SOURCES, sizeof(*hot));
	for (size_t i = 0; i < THREADS * BENCH_SOURCES; i++) {
		hot[i] = qfw_addr_v4(INADDR_LOOPBACK);
	}
	// With no limiter the threads write nothing in common: this is what the machine allows.
	bench_firewall_t unlimited = { .policy = firewall.policy,
		                       .state.manual = firewall.state.manual };
	team_t teams[] = {
		team_of(1, &firewall, distinct),  team_of(THREADS, &firewall, distinct),
		team_of(1, &firewall, hot),       team_of(THREADS, &firewall, hot),
		team_of(1, &unlimited, distinct), team_of(THREADS, &unlimited, distinct),
	};
	const bench_case_t cases[] = {
		{ "distinct_one_ns", run_team, &teams[0] },
		{ "distinct_two_ns", run_team, &teams[1] },
		{ "hot_one_ns", run_team, &teams[2] },
		{ "hot_two_ns", run_team, &teams[3] },
		{ "unlimited_one_ns", run_team, &teams[4] },
		{ "unlimited_two_ns", run_team, &teams[5] },
	};
	bench_compare(options, cases, QFW_COUNT(cases));
	if (teams[3].traffic[0].stopped + teams[3].traffic[1].stopped > 0) {
		bench_die("the hot source was refused, which is cheaper than being counted");
	}

	free(hot);
	free(distinct);
	bench_firewall_clear(&firewall);
}
