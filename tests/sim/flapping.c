// SPDX-License-Identifier: GPL-3.0-or-later

/*! A long flood with slow patches is one mitigation, which ends when the flood has. */

#include "tests/sim/world.h"

#define ROUNDS 3

void sim_flapping(const sim_options_t *options)
{
	sim_world_t *world = sim_world_new(options, 100, 1000);
	const qfw_prsd_t *prsd = &world->server.policy->settings.defence.prsd;
	unsigned duration = prsd->spec.duration;
	const sim_stream_t *fast = SIM_STREAMS({ sim_send_flood, 5000 });
	// Too slow to start a mitigation, but over half of each threshold.
	const sim_stream_t *slow = SIM_STREAMS({ sim_send_flood, 0.75 * prsd->min_qps });

	sim_world_warm_up(world, 60);
	for (unsigned round = 0; round < ROUNDS; round++) {
		sim_world_run(world, 10, fast);
		sim_world_run(world, 2 * duration, slow);
		sim_world_run(world, 10, fast);
		sim_world_run(world, duration / 2, SIM_NO_STREAMS);
	}
	sim_world_run(world, 10, fast);
	qfw_time_t over = world->server.now;
	sim_world_run(world, 3 * duration, SIM_NO_STREAMS);

	const sim_log_t *log = &world->server.mitigations;
	double after = sim_seconds(over, log->ended);
	sim_report("A long flood with pauses and slow patches: mitigations", "one start, one end",
	           log->starts == 1 && log->ends == 1 && after > 0 &&
	                   after <= duration + prsd->window,
	           "%zu started, %zu ended, the last %.0f s after the flood", log->starts,
	           log->ends, after);
	sim_world_free(world);
}
