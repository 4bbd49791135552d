// SPDX-License-Identifier: GPL-3.0-or-later

/*! From a query to a verdict, with no allocation, lock or system call. */

#pragma once

#include "lib/policy/state.h"
#include "lib/query/query.h"
#include "lib/query/verdict.h"

/*! Runs the stages in order until one objects, and charges an admitted query to the limits. */
void qfw_judge(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
               qfw_time_t now, qfw_verdict_t *verdict);

/*! The same with no short cut for a plain policy, so that a caller can inline all the stages. */
void qfw_judge_detailed(const qfw_policy_t *policy, const qfw_state_t *state,
                        const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict);

/*! The same without charging or counting anything. The query has all its details. */
void qfw_judge_read_only(const qfw_policy_t *policy, const qfw_state_t *state,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict);

/*!
 * qfw_judge() for a query that another module has ended, with all its details. It is not charged to
 * the total limit, and a rule that would ask an engine allows it.
 */
void qfw_judge_ended(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
                     qfw_time_t now, qfw_verdict_t *verdict);

/*! Goes on with the verdict of a query that was allowed, for a policy that `needs_response`. */
void qfw_judge_response(const qfw_policy_t *policy, const qfw_state_t *state,
                        const qfw_query_t *query, const qfw_response_t *response, qfw_time_t now,
                        qfw_verdict_t *verdict);

/*!
 * Judges what could be read of a malformed message, with all its details. The verdict is to drop it
 * if any stage says so, and else to allow it: Knot's error is as small as any other reply would be.
 */
void qfw_judge_malformed(const qfw_policy_t *policy, const qfw_state_t *state,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict);

/*! Stands for qfw_judge_response() if the reply says nothing of the name: only its source counts.
 */
void qfw_judge_error(const qfw_state_t *state, const qfw_query_t *query,
                     const qfw_response_t *response, qfw_time_t now);

/*! Looks up the country of a judged query's client, which the verdict may have done without. */
qfw_country_t qfw_judge_country(const qfw_policy_t *policy, const qfw_query_t *query,
                                const qfw_verdict_t *verdict);

/*! Likewise its AS number. */
uint32_t qfw_judge_asn(const qfw_policy_t *policy, const qfw_query_t *query,
                       const qfw_verdict_t *verdict);
