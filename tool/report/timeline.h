// SPDX-License-Identifier: GPL-3.0-or-later

/*! Counts over time, in a fixed number of buckets that widen to hold any span. Zeroed, it is empty.
 */

#pragma once

#include <stdint.h>
#include <time.h>

#include "lib/query/verdict.h"

#define QFW_TIMELINE_BUCKETS 144

/*! What a bucket counts, after the reasons. */
enum {
	QFW_SERIES_OTHER = QFW_REASON_COUNT, /*!< A reason that this version does not know. */
	QFW_SERIES_CHANGES,
	QFW_SERIES_COUNT,
};

typedef struct {
	time_t start; /*!< A multiple of `width`. */
	time_t width; /*!< In seconds. */
	size_t count;
	uint64_t buckets[QFW_TIMELINE_BUCKETS][QFW_SERIES_COUNT];
} qfw_timeline_t;

/*! Times may come in any order, with the same result. None is negative. */
void qfw_timeline_add(qfw_timeline_t *timeline, time_t time, unsigned series, uint64_t amount);
