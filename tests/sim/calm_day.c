// SPDX-License-Identifier: GPL-3.0-or-later

/*! `flood-defence` stops nothing in a day with bursts, and by then knows whom to answer. */

#include "tests/sim/world.h"

#define HOURS 24

static void tally_real(void *ctx, const sim_question_t *question, sim_reply_t reply,
                       QFW_UNUSED qfw_time_t now)
{
	if (question->kind != SIM_FORGERY && !reply.lost) {
		sim_tally(ctx, reply.stopped);
	}
}

void sim_calm_day(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(&(sim_options_t){ .seed = options->seed }, 100, 50);
	for (unsigned hour = 0; hour < HOURS; hour++) {
		sim_world_run(world, 1797, SIM_NO_STREAMS);
		sim_world_run(world, 5, SIM_STREAMS({ sim_send_crowd, 20000 }));
		sim_world_run(world, 1797, SIM_NO_STREAMS);
		sim_world_run(world, 1, SIM_STREAMS({ sim_send_offender, 0.9 * SIM_CAPACITY }));
	}
	const sim_server_t *server = &world->server;
	sim_tally_t all = world->books.all;
	sim_report(
		"`flood-defence` in a calm day, with a crowd each hour and one source at 90% of the capacity",
		"no query stopped", all.stopped + server->overloads == 0,
		"%zu of %zu queries stopped, %zu overloads", all.stopped, all.sent,
		server->overloads);

	sim_tally_t real = { 0 };
	world->watch = tally_real;
	world->ctx = &real;
	world->ordinary_qps = 1000;
	sim_world_run(world, 10, SIM_STREAMS({ sim_send_forged, 4 * SIM_CAPACITY }));
	sim_report(
		"The same, then a forged flood of four times the capacity: resolvers' queries shed",
		"at most 2%, in one overload", sim_stopped(real) <= 2 && server->overloads == 1,
		"%.2f%% of %zu (known sources: %u; overloads: %zu)", sim_stopped(real), real.sent,
		(unsigned)server->state.overload->trust.known, server->overloads);
	sim_world_free(world);
}
