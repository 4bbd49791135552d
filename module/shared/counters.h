// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * An instance's counters in `knotc stats`.
 *
 * knotd's own counters end with the instance and cannot be read back, so a tally is kept
 * beside them, to hand on at a reload.
 */

#pragma once

#include <stdatomic.h>

#include "lib/query/verdict.h"
#include "module/knotd/api.h"

/*! The counter after those of the reasons. */
#define QFW_COUNTER_PASSED QFW_REASON_COUNT

typedef struct {
	_Atomic uint64_t counts[QFW_COUNTER_PASSED + 1];
} qfw_tally_t;

typedef struct {
	knotd_mod_t *mod; /*!< NULL if knotd has no counters of ours; it then ignores counts. */
	void *tallies;
	size_t stride; /*!< From one thread's tally to the next; 0 if they share one. */
	unsigned count;
	_Atomic uint64_t *offloaded; /*!< For each reason. NULL for a zone's instance. */
} qfw_counters_t;

typedef struct {
	uint64_t judged[QFW_COUNTER_PASSED + 1];
	uint64_t offloaded[QFW_REASON_COUNT];
} qfw_counts_t;

/*! A tally for each thread is faster under load, and one for all is smaller. */
bool qfw_counters_init(qfw_counters_t *counters, knotd_mod_t *mod, bool per_thread);

/*! Counts queries that the XDP program has stopped. For the global instance, on one thread. */
void qfw_counters_add_offloaded(qfw_counters_t *counters, qfw_reason_t reason, uint64_t amount);

/*! Adds everything in `from`, which no worker uses any more. It may run beside the above. */
void qfw_counters_inherit(qfw_counters_t *counters, const qfw_counters_t *from);

/*! Adds what has been counted so far to `sum`. */
void qfw_counters_sum(const qfw_counters_t *counters, qfw_counts_t *sum);

void qfw_counters_clear(qfw_counters_t *counters);

QFW_INLINE qfw_tally_t *qfw_counters_tally(const qfw_counters_t *counters, unsigned thread)
{
	return (qfw_tally_t *)((char *)counters->tallies + thread * counters->stride);
}

/*! `counter` is a reason or QFW_COUNTER_PASSED. */
QFW_INLINE void qfw_counters_add(const qfw_counters_t *counters, unsigned thread, unsigned counter,
                                 uint64_t amount)
{
	atomic_fetch_add_explicit(&qfw_counters_tally(counters, thread)->counts[counter], amount,
	                          memory_order_relaxed);
	bool passed = counter == QFW_COUNTER_PASSED;
	knotd_mod_stats_incr(counters->mod, thread, passed, passed ? 0 : counter, amount);
}
