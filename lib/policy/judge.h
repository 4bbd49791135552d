// SPDX-License-Identifier: GPL-3.0-or-later

/*! From a query to a verdict, with no allocation, lock or system call. */

#pragma once

#include "lib/policy/query.h"
#include "lib/policy/state.h"
#include "lib/policy/verdict.h"

/*! Tells if qfw_judge() looks at the time, so that others need not read the clock. */
static inline bool qfw_judge_needs_time(const qfw_state_t *state)
{
	return state->sources != NULL || state->total != NULL;
}

/*! Runs the stages in order until one objects, and charges an admitted query to the limits. */
void qfw_judge(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
               qfw_time_t now, qfw_verdict_t *verdict);

/*! Looks up the country of a judged query's client, which the verdict may have done without. */
qfw_country_t qfw_judge_country(const qfw_policy_t *policy, const qfw_query_t *query,
                                const qfw_verdict_t *verdict);
