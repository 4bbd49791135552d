// SPDX-License-Identifier: GPL-3.0-or-later

/*! Random names under a wildcard, which also answers names that are in use. */

#include <stdlib.h>

#include "tests/sim/world.h"

typedef struct {
	qfw_time_t first_asked;
	bool regular; /*!< Asked for again before the flood, a second or more later. */
	sim_tally_t in_flood;
} tenant_t;

typedef struct {
	bool flooding;
	tenant_t tenants[SIM_TENANTS];
} ledger_t;

static void watch(void *ctx, const sim_question_t *question, sim_reply_t reply, qfw_time_t now)
{
	ledger_t *ledger = ctx;
	if (question->zone != 0 || question->kind != SIM_TENANT) {
		return;
	}
	tenant_t *tenant = &ledger->tenants[question->tenant];
	if (ledger->flooding) {
		sim_tally(&tenant->in_flood, reply.stopped);
	} else if (tenant->first_asked == 0) {
		tenant->first_asked = now;
	} else if (now - tenant->first_asked >= QFW_SECOND) {
		tenant->regular = true;
	}
}

void sim_wildcard(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 100, 1000);
	world->server.zones.items[0].wildcard = true;
	ledger_t *ledger = sim_must(calloc(1, sizeof(*ledger)));
	world->watch = watch;
	world->ctx = ledger;
	sim_world_warm_up(world, 900);
	ledger->flooding = true;
	sim_world_run(world, 60, SIM_STREAMS({ sim_send_flood, 20000 }));

	sim_tally_t names = { 0 };
	for (const tenant_t *tenant = ledger->tenants; tenant < ledger->tenants + SIM_TENANTS;
	     tenant++) {
		if (tenant->regular && tenant->in_flood.sent > 0) {
			sim_tally(&names, tenant->in_flood.stopped > 0);
		}
	}
	const sim_tally_t *victim = world->books.victim;
	sim_report("Under a wildcard, after 15 minutes of ordinary traffic: flood stopped",
	           "at least 95%", sim_stopped(victim[SIM_ATTACK]) >= 95, "%.2f%%",
	           sim_stopped(victim[SIM_ATTACK]));
	sim_report("The same: the wildcard's names in regular use, answered every time",
	           "at least 99%", sim_answered(names) >= 99, "%.2f%% of %zu", sim_answered(names),
	           names.sent);
	sim_report("The same: ordinary queries answered", NULL, false,
	           "%.2f%% for the wildcard's names, rare ones included; %.2f%% for real names",
	           sim_answered(victim[SIM_TENANT]), sim_answered(victim[SIM_REAL]));
	free(ledger);
	sim_world_free(world);
}
