// SPDX-License-Identifier: GPL-3.0-or-later

/*! One source only a little over the limit, among a million forged ones. */

#include "tests/sim/world.h"

#define FORGED_QPS 100000
/*! The example's limit is 2,000. */
#define OFFENDER_QPS 2400

void sim_offender(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 100, 1000);
	sim_world_warm_up(world, 20);
	// The table is overrun before the offender begins.
	sim_world_run(world, 2, SIM_STREAMS({ sim_send_forged, FORGED_QPS }));
	qfw_time_t start = world->server.now;
	sim_world_run(
		world, 12,
		SIM_STREAMS({ sim_send_forged, FORGED_QPS }, { sim_send_offender, OFFENDER_QPS }));

	const sim_log_t *log = &world->server.blocks;
	size_t its_own = world->books.victim[SIM_ATTACK].stopped;
	size_t innocent = world->books.all.stopped - its_own;
	bool found = log->starts > 0 && qfw_addr_equal(log->first.net.addr, SIM_OFFENDER);
	sim_report("One offender at 2,400 qps among 1,000,000 forged sources",
	           "blocked, and nobody else",
	           found && its_own > 0 && log->starts == 1 && innocent == 0 &&
	                   world->traffic.forged >= SIM_FORGED,
	           "%s after %.1f s; %zu other blocks, %zu other queries stopped",
	           found ? "blocked" : "not blocked",
	           sim_seconds(start, found ? log->started : world->server.now),
	           log->starts - found, innocent);
	sim_world_free(world);
}
