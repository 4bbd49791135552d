// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy's detectors at work: what they stop, and what they learn from. */

#pragma once

#include "lib/base/cache.h"
#include "lib/defence/flood.h"
#include "lib/defence/meters.h"
#include "lib/limit/limiter.h"
#include "lib/upstream/upstream.h"
#include "lib/view/views.h"

#define QFW_MAX_BLOCKS 16384

/*! The tables are shared with other versions of the policy. One that is not needed is NULL. */
typedef struct {
	qfw_guard_t guard; /*!< Its configuration is NULL if the policy has no defence. */
	qfw_meters_t *meters;
	qfw_prsd_stats_t *prsd_stats;
	qfw_blocks_t *mitigations;
	qfw_limiter_t *limiter; /*!< For tunneling and for mitigation policies. */
	const qfw_upstream_t *upstream;
} qfw_defence_t;

/*! Finds or makes the tables under `key`. Set the guard's configuration and ranges, and
 * `upstream`. Zero the rest. */
bool qfw_defence_init(qfw_defence_t *defence, qfw_holder_t *holder, qfw_digest_t key,
                      const qfw_secret_t *secret);

/*! The stage of blocks and mitigations. Returns true if it stops the query. */
bool qfw_defence_judge(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                       qfw_verdict_t *verdict);

/*! Stops a response if it shows that its query was part of a flood, or else counts it. */
void qfw_defence_respond(const qfw_defence_t *defence, const qfw_query_t *query,
                         const qfw_response_t *response, qfw_time_t now, qfw_verdict_t *verdict);

/*! The parts of those two that go by the source alone. */
bool qfw_defence_judge_source(const qfw_defence_t *defence, const qfw_query_t *query,
                              qfw_time_t now, qfw_verdict_t *verdict);

void qfw_defence_count_source(const qfw_defence_t *defence, const qfw_query_t *query,
                              const qfw_response_t *response, qfw_time_t now);

/*! Only a block that drops applies to a malformed message. Any other is counted as a response. */
bool qfw_defence_judge_malformed(const qfw_defence_t *defence, const qfw_query_t *query,
                                 qfw_time_t now, qfw_verdict_t *verdict);

/*!
 * For a query that another server's block has stopped. Servers that a flood reaches together block
 * it for each other, and that must not hide it from their stricter detectors, or soften their
 * blocks. Returns true.
 */
bool qfw_defence_judge_behind(const qfw_defence_t *defence, const qfw_query_t *query,
                              qfw_time_t now, qfw_verdict_t *verdict);
