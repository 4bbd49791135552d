// SPDX-License-Identifier: GPL-3.0-or-later

/*! What traffic changes. It is kept apart from the policy, so that it outlives a reload. */

#pragma once

#include "lib/limit/limiter.h"
#include "lib/overload/overload.h"
#include "lib/policy/policy.h"
#include "lib/sync/state.h"

typedef struct {
	qfw_limiter_t *sources; /*!< NULL without `rate-limit-qps`. */
	qfw_limiter_t *total;   /*!< NULL without `total-limit-qps`. */
	qfw_limiter_t *keys;    /*!< NULL unless a rule has exceeds(). */
	bool needs_time;        /*!< Even with no manual block. */
	qfw_manual_t *manual;
	qfw_overload_t *overload; /*!< NULL without `flood-defence`. */
	qfw_upstream_t *upstream; /*!< NULL without `upstream`. */
	qfw_pod_feed_t *pods;     /*!< NULL unless a rule asks about the client's pod. */
	qfw_defence_t defence;
	qfw_sync_t sync;
	qfw_holder_t holder;
} qfw_state_t;

/*!
 * Gives a policy the tables that it needs. Those that another state of the same id still holds
 * are shared with it. Clear the state in any case.
 */
bool qfw_state_init(qfw_state_t *state, const qfw_policy_t *policy, const char *id,
                    const qfw_secret_t *secret, qfw_error_t *err);

static inline bool qfw_state_is_overloaded(const qfw_state_t *state)
{
	return state->overload != NULL && qfw_overload_is_on(state->overload);
}

/*! If not, the caller of qfw_judge() can spare itself the clock. */
static inline bool qfw_state_needs_time(const qfw_state_t *state)
{
	return state->needs_time || qfw_manual_table(state->manual) != NULL ||
	       qfw_state_is_overloaded(state);
}

static inline qfw_block_tables_t qfw_state_tables(const qfw_state_t *state)
{
	return (qfw_block_tables_t){ &state->defence, state->manual, state->sync.tables.remote };
}

/*! qfw_blocks_poll() for all its tables of blocks. */
size_t qfw_state_poll(const qfw_state_t *state, qfw_time_t now, qfw_notify_f *notify, void *ctx);

/*! Housekeeping. One thread calls it about once a second. */
void qfw_state_tick(const qfw_state_t *state, qfw_time_t now);

void qfw_state_clear(qfw_state_t *state);
