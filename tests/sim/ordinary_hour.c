// SPDX-License-Identifier: GPL-3.0-or-later

/*! An hour of ordinary traffic, with a flash crowd in the middle, sets nothing off. */

#include "tests/sim/world.h"

void sim_ordinary_hour(const sim_options_t *options)
{
	// The busiest zone is over prsd's rate, and the busiest resolver is as the example expects.
	sim_world_t *world = sim_world_new(options, 100, 2000);
	for (size_t i = 2; i < world->server.zones.count; i += 10) {
		world->server.zones.items[i].wildcard = true;
	}
	sim_world_run(world, 1800, SIM_NO_STREAMS);
	double missing = 100.0 * (double)world->books.nxdomains / (double)world->books.all.sent;
	sim_world_run(world, 30, SIM_STREAMS({ sim_send_crowd, 20000 }));
	sim_world_run(world, 1770, SIM_NO_STREAMS);

	const sim_server_t *server = &world->server;
	sim_tally_t all = world->books.all;
	sim_report("An hour of ordinary traffic with a flash crowd", "no block, no mitigation",
	           server->blocks.starts + server->mitigations.starts + all.stopped == 0,
	           "%zu blocks, %zu mitigations, %zu warnings; %zu of %zu queries stopped "
	           "(%.0f%% NXDOMAIN)",
	           server->blocks.starts, server->mitigations.starts, server->blocks.warnings,
	           all.stopped, all.sent, missing);
	sim_world_free(world);
}
