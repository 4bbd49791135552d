// SPDX-License-Identifier: GPL-3.0-or-later

/*! Random names from 10,000 sources, mixed with ordinary traffic. */

#include <math.h>
#include <stdlib.h>

#include "tests/sim/world.h"

#define FLOOD_QPS 20000
#define FLOOD_SECONDS 60
#define WINDOW_QUERIES (1U << 20)

/*!
 * Finds the moment when zone 0 meets the thresholds, by an exact window of its own. It leaves out
 * the one on children, which could only make that later.
 */
typedef struct {
	const qfw_prsd_t *prsd;
	struct {
		qfw_time_t time;
		bool failed;
	} queries[WINDOW_QUERIES];
	size_t oldest, next, failures;
	qfw_time_t met, first_stop; /*!< Or 0. */
} referee_t;

static void watch(void *ctx, const sim_question_t *question, sim_reply_t reply, qfw_time_t now)
{
	referee_t *referee = ctx;
	if (referee->first_stop == 0 && question->kind == SIM_ATTACK && reply.stopped) {
		referee->first_stop = now;
	}
	if (referee->met != 0 || question->zone != 0 || question->name.size == 0) {
		return;
	}
	if (referee->next == WINDOW_QUERIES) {
		sim_die("the flood does not meet the thresholds");
	}
	referee->queries[referee->next].time = now;
	referee->queries[referee->next++].failed = reply.nxdomain;
	referee->failures += reply.nxdomain;

	const qfw_prsd_t *prsd = referee->prsd;
	while (referee->queries[referee->oldest].time + prsd->window * QFW_SECOND <= now) {
		referee->failures -= referee->queries[referee->oldest++].failed;
	}
	size_t count = referee->next - referee->oldest;
	if (count >= (size_t)prsd->min_qps * prsd->window &&
	    (double)referee->failures >= prsd->min_failure_ratio * (double)count) {
		referee->met = now;
	}
}

void sim_random_names(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 100, 1000);
	referee_t *referee = sim_must(calloc(1, sizeof(*referee)));
	referee->prsd = &world->server.policy->settings.defence.prsd;
	world->watch = watch;
	world->ctx = referee;
	sim_world_warm_up(world, 60);
	qfw_time_t start = world->server.now;
	sim_world_run(world, FLOOD_SECONDS, SIM_STREAMS({ sim_send_flood, FLOOD_QPS }));

	const sim_tally_t *victim = world->books.victim;
	size_t ordinary = victim[SIM_REAL].sent + victim[SIM_MISSING].sent;
	double delay = referee->first_stop != 0 && referee->met != 0 ?
	                       sim_seconds(referee->met, referee->first_stop) :
	                       INFINITY;
	sim_report("Random names from 10,000 sources: mitigation after the thresholds are met",
	           "within 2 s", fabs(delay) <= 2 && sim_world_blames(world, ""),
	           "%+.2f s (they are met %.2f s into %d s of %d qps, on a zone with %zu qps)",
	           delay, sim_seconds(start, referee->met), FLOOD_SECONDS, FLOOD_QPS,
	           ordinary / FLOOD_SECONDS);
	sim_tally_t flood = victim[SIM_ATTACK];
	sim_report("The same: flood stopped, from its first query on", "at least 99%",
	           sim_stopped(flood) >= 99, "%.2f%% (%zu got through)", sim_stopped(flood),
	           flood.sent - flood.stopped);
	sim_tally_t real = victim[SIM_REAL];
	sim_report("The same: queries for the zone's real names answered", "at least 99.9%",
	           sim_answered(real) >= 99.9, "%.2f%% of %zu", sim_answered(real), real.sent);
	free(referee);
	sim_world_free(world);
}
