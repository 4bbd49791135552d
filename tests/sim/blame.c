// SPDX-License-Identifier: GPL-3.0-or-later

/*! A mitigation reaches no further than its flood. */

#include "tests/sim/world.h"

typedef struct {
	knot_dname_txt_storage_t text;
} name_text_t;

static name_text_t blamed(const sim_world_t *world)
{
	name_text_t name = { "nothing" };
	const sim_log_t *log = &world->server.mitigations;
	if (log->starts > 0) {
		knot_dname_to_str(name.text, log->first.suffix, sizeof(name.text));
	}
	return name;
}

void sim_many_zones(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 10000, 3000);
	sim_world_warm_up(world, 60);
	sim_world_run(world, 30, SIM_STREAMS({ sim_send_flood, 20000 }));

	sim_tally_t others = world->books.others;
	sim_report("One zone of 10,000 attacked: queries stopped in the others, its child included",
	           "none", others.stopped == 0 && sim_world_blames(world, ""),
	           "%zu of %zu (mitigations: %zu, of %s)", others.stopped, others.sent,
	           world->server.mitigations.starts, blamed(world).text);
	sim_world_free(world);
}

static void watch_outside(void *ctx, const sim_question_t *question, sim_reply_t reply,
                          QFW_UNUSED qfw_time_t now)
{
	const sim_name_t *name = &question->name;
	if (question->zone == 0 && !memmem(name->wire, name->size, SIM_DEEP, strlen(SIM_DEEP))) {
		sim_tally(ctx, reply.stopped);
	}
}

void sim_deep_suffix(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 100, 1000);
	sim_world_warm_up(world, 60);
	sim_tally_t outside = { 0 };
	world->watch = watch_outside;
	world->ctx = &outside;
	sim_world_run(world, 30, SIM_STREAMS({ sim_send_deep_flood, 5000 }));

	sim_report("A flood under eu.cdn.z0.example.: the suffix blamed", "that one alone",
	           sim_world_blames(world, SIM_DEEP) && outside.stopped == 0,
	           "%s (mitigations: %zu; %zu of %zu queries stopped in the rest of the zone)",
	           blamed(world).text, world->server.mitigations.starts, outside.stopped,
	           outside.sent);
	sim_world_free(world);
}
