// SPDX-License-Identifier: GPL-3.0-or-later

/*! The policy at work on a fake clock, called as the module calls it, and what it logs. */

#pragma once

#include "lib/policy/judge.h"
#include "tests/sim/sim.h"
#include "tests/sim/traffic.h"

/*! With `flood-defence`, the queries a second that the one worker can answer. */
#define SIM_CAPACITY 100000

/*! The notices of blocks, or of mitigations. */
typedef struct {
	size_t warnings, starts, ends;
	qfw_target_t first; /*!< Of the first start. */
	qfw_time_t started; /*!< When that was logged. */
	qfw_time_t ended;   /*!< When the last end was. */
} sim_log_t;

typedef struct {
	sim_zones_t zones;
	qfw_cache_t cache;
	qfw_policy_t *policy;
	qfw_state_t state;
	qfw_time_t now, next_poll, next_tick;
	uint64_t draws;
	sim_log_t blocks, mitigations;

	qfw_time_t next_step, busy_until;
	qfw_time_t worked; /*!< Since the last step. */
	size_t lost, overloads;
} sim_server_t;

typedef struct {
	bool stopped;  /*!< Truncation counts: nobody asks again over TCP. */
	bool nxdomain; /*!< By the zone, whatever came of it. */
	bool lost;     /*!< At the socket, before the firewall saw it. */
} sim_reply_t;

/*! The server must not move afterwards. */
void sim_server_init(sim_server_t *server, const sim_options_t *options, size_t zones);

void sim_server_clear(sim_server_t *server);

/*! Moves the clock on, and does what the service thread would have done meanwhile. */
void sim_server_wait(sim_server_t *server, qfw_time_t until);

sim_reply_t sim_server_ask(sim_server_t *server, const sim_question_t *question);
