// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finding a flood of random names, and keeping its mitigation up for as long as it lasts. */

#pragma once

#include "lib/defence/blocks.h"
#include "lib/defence/prsd_stats.h"
#include "lib/defence/suffixes.h"

#define QFW_MAX_MITIGATIONS 1024

/*! How a mitigation tells the flood from real names. It only ever goes up. */
typedef enum {
	QFW_LEVEL_EXISTENCE =
		1,       /*!< By the zone: no such name, or a wildcard's that is not regular. */
	QFW_LEVEL_EMPTY, /*!< The same for empty answers, which a wildcard gives for other types. */
	QFW_LEVEL_REGULAR, /*!< Only by regular use, before the query goes upstream. */
} qfw_level_t;

/*! What a response says of its name. */
typedef enum {
	QFW_OUTCOME_EXISTS,
	QFW_OUTCOME_WILDCARD,
	QFW_OUTCOME_NODATA, /*!< For a name that is not known to be in the zone, like the next. */
	QFW_OUTCOME_REFERRAL,
	QFW_OUTCOME_NXDOMAIN,
	QFW_OUTCOME_SERVFAIL,
	QFW_OUTCOME_OTHER,
} qfw_outcome_t;

/*! One query before the detector. */
typedef struct {
	const qfw_prsd_t *prsd;
	qfw_prsd_stats_t *stats;
	qfw_blocks_t *mitigations;
	qfw_time_t now;
	qfw_suffixes_t suffixes;
	/*! The narrowest suffix under mitigation and its level, or `suffixes.count` and 0. */
	unsigned mitigated;
	qfw_level_t level;
	/*! Anyone can make a query that has no zone, so such traffic is kept apart from the zones'.
	 */
	bool is_unserved;
} qfw_flood_t;

/*! Fills in the rest, given the first four members. Returns false if the name is excluded. */
bool qfw_flood_locate(qfw_flood_t *flood, const qfw_query_t *query);

qfw_outcome_t qfw_flood_outcome(const qfw_query_t *query, const qfw_response_t *response);

bool qfw_flood_is_regular(const qfw_flood_t *flood);

/*! Counts a query that was answered, and starts a mitigation if the thresholds are met. */
void qfw_flood_observe(const qfw_flood_t *flood, const qfw_query_t *query,
                       const qfw_response_t *response, qfw_outcome_t outcome);

/*! Counts a query that the mitigation took for part of the flood. That can only prolong it. */
void qfw_flood_sustain(const qfw_flood_t *flood);

/*! The same for one that would go upstream. Returns true if it is to, as a sample of the rest. */
bool qfw_flood_sample_or_sustain(const qfw_flood_t *flood);

/*! Stands for qfw_flood_observe() when such a query has been answered. */
void qfw_flood_note_sample(const qfw_flood_t *flood, const qfw_response_t *response,
                           qfw_outcome_t outcome);
