// SPDX-License-Identifier: GPL-3.0-or-later

/*! What traffic changes. It is kept apart from the policy, so that it outlives a reload. */

#pragma once

#include "lib/defence/defence.h"
#include "lib/defence/manual.h"
#include "lib/fleet/member.h"
#include "lib/limit/limiter.h"
#include "lib/policy/policy.h"

typedef struct {
	qfw_limiter_t *sources; /*!< NULL without `rate-limit-qps`. */
	qfw_limiter_t *total;   /*!< NULL without `total-limit-qps`. */
	bool needs_time;        /*!< Even with no manual block. */
	qfw_manual_t *manual;
	qfw_defence_t defence;
	qfw_member_t fleet;
	qfw_holder_t holder;
} qfw_state_t;

/*!
 * Gives a policy the tables that it needs. Those that another state of the same id still holds
 * are shared with it. Clear the state in any case.
 */
bool qfw_state_init(qfw_state_t *state, const qfw_policy_t *policy, const char *id,
                    const qfw_secret_t *secret, qfw_error_t *err);

/*! If not, the caller of qfw_judge() can spare itself the clock. */
static inline bool qfw_state_needs_time(const qfw_state_t *state)
{
	return state->needs_time || qfw_manual_table(state->manual) != NULL;
}

#define QFW_STATE_TABLES 4

/*! Gives the tables of blocks and mitigations that the state has, and returns how many. */
size_t qfw_state_blocks(const qfw_state_t *state, qfw_blocks_t *tables[QFW_STATE_TABLES]);

/*! qfw_blocks_poll() for all of them. */
size_t qfw_state_poll(const qfw_state_t *state, qfw_time_t now, qfw_notify_f *notify, void *ctx);

/*! Ends the blocks and mitigations of exactly this target, and returns how many there were. */
size_t qfw_state_unblock(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now);

/*! Housekeeping. One thread calls it about once a second. */
void qfw_state_tick(const qfw_state_t *state, qfw_time_t now);

void qfw_state_clear(qfw_state_t *state);
