// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the module's messages add up to, in bounded memory. */

#pragma once

#include "lib/event/heavy_hitters.h"
#include "tool/report/recent.h"
#include "tool/report/timeline.h"

typedef enum {
	QFW_RANKED_CLIENT,
	QFW_RANKED_NAME,
	QFW_RANKED_TYPE,
	QFW_RANKED_COUNTRY,
	QFW_RANKED_ZONE,
	QFW_RANKED_COUNT,
} qfw_ranked_t;

/*! A ranking's field in a log line, and its member in the document. */
extern const struct qfw_ranking {
	const char *field, *member;
} qfw_rankings[QFW_RANKED_COUNT];

/*! Starts zeroed, but for the first two members. */
typedef struct {
	const char *policy; /*!< The only one to count, or NULL. */
	time_t now;

	uint64_t lines, recognised, other_policies;
	uint64_t logged, suppressed; /*!< Together, the stopped queries. */
	uint64_t dry_run, undated;   /*!< Parts of those. */
	uint64_t log_only;
	uint64_t blocks, mitigations, unlogged;
	uint64_t reasons[QFW_SERIES_OTHER + 1];
	time_t first, last; /*!< If the timeline is not empty. */
	qfw_timeline_t timeline;
	qfw_heavy_t rankings[QFW_RANKED_COUNT];
	qfw_recent_t audit, started;
} qfw_summary_t;

/*! Counts any line, and changes its text. */
void qfw_summary_add(qfw_summary_t *summary, char *text);

void qfw_summary_free(qfw_summary_t *summary);
