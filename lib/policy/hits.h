// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * How often each of a policy's deciders has decided, and when last.
 *
 * Each thread counts in a lane of its own, with no lock and no clock. A table passes its counts on
 * to that of the policy's next version. Making and releasing tables is for one thread at a time.
 */

#pragma once

#include <time.h>

#include "lib/defence/notice.h"
#include "lib/policy/deciders.h"

typedef struct qfw_hits qfw_hits_t;

/*! Where a count is to go. */
typedef struct {
	qfw_hits_t *hits;
	const qfw_policy_t *policy; /*!< One that the table was made for. */
	unsigned lane;
} qfw_hit_lane_t;

typedef struct {
	uint64_t count;
	time_t last;  /*!< 0 if the count is. */
	time_t since; /*!< When the counting began. */
} qfw_hit_total_t;

/*! `older` has as many lanes, or is NULL. If it has the same deciders, it is shared. */
qfw_hits_t *qfw_hits_new(const qfw_policy_t *policy, qfw_hits_t *older, unsigned lanes,
                         time_t date);

void qfw_hits_release(qfw_hits_t *hits);

/*! Dates the hits that follow. */
void qfw_hits_set_date(qfw_hits_t *hits, time_t date);

/*! Counts the decider of a verdict that stops or exempts. */
void qfw_hits_count(qfw_hit_lane_t lane, const qfw_query_t *query, const qfw_verdict_t *verdict,
                    uint64_t amount);

/*! Counts the view and the rules that have let a query go on, after the stages that end with `by`.
 */
void qfw_hits_count_passing(qfw_hit_lane_t lane, const qfw_verdict_t *verdict, qfw_by_t by);

/*! Counts a block for the detector that has started it. */
void qfw_hits_count_block(qfw_hit_lane_t lane, const qfw_notice_t *notice);

/*! Tells if a reason alone shows the decider, so that qfw_hits_count_reason() is enough. */
bool qfw_hits_go_by_reason(const qfw_hits_t *hits, qfw_reason_t reason);

void qfw_hits_count_reason(qfw_hit_lane_t lane, qfw_reason_t reason, uint64_t amount);

/*! `row` is an index in what qfw_deciders_list() gives. */
qfw_hit_total_t qfw_hits_total(const qfw_hits_t *hits, size_t row);
