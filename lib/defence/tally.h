// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A sum over a sliding window of any length, which threads share without a lock.
 *
 * Time is cut into steps of 7/64 of the window, and the sum is that of the current step and the
 * eight before it. So it always covers the last 7/8 of the window, and never more than 63/64,
 * which leaves room for a coarse clock.
 *
 * The head counts the current step. The past is written only when a source returns in a later
 * step, which a forged one does not, and read only if some step has had its share of the limit.
 * Each word names its step, so a race may lose counts but never makes one count twice.
 */

#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"

#define QFW_TALLY_PAST_STEPS 8U
/*! The share of a window that the sum is sure to cover. */
#define QFW_TALLY_SURE_SHARE 0.875

/*! A word, from the top: the number of its step, two flags, the count. */
#define QFW_TALLY_STEP (UINT64_C(1) << 42)
#define QFW_TALLY_HAS_PAST (UINT64_C(1) << 41)
#define QFW_TALLY_HEAVY_PAST (UINT64_C(1) << 40) /*!< A past step has more than its share. */
#define QFW_TALLY_COUNT_MASK (QFW_TALLY_HEAVY_PAST - 1)

/*! For a ratio, a count is a pair: the part above these bits, and the whole in them. */
#define QFW_TALLY_PAIR_BITS 20
#define QFW_TALLY_PAIR_FULL (UINT64_C(1) << (QFW_TALLY_PAIR_BITS - 1))

/*! A thread may be this many steps late, and yet add to the step that another has begun. */
#define QFW_TALLY_LATE_STEPS 128U
#define QFW_TALLY_TIME_SHIFT 16

typedef _Atomic uint64_t qfw_tally_word_t;

/*! The heads of earlier steps, by their number. */
typedef struct {
	qfw_tally_word_t steps[QFW_TALLY_PAST_STEPS];
} qfw_tally_past_t;

/*! The head lies apart, so that all of a source's share a cache line. Zeroed, both are empty. */
typedef struct {
	qfw_tally_word_t *head;
	qfw_tally_past_t *past;
} qfw_tally_t;

/*! What all the tallies of one meter have in common. */
typedef struct {
	uint64_t pace;  /*!< Turns a time into a step. */
	uint64_t share; /*!< While no step has more, the sum is of no interest. */
} qfw_tally_scale_t;

typedef struct {
	uint64_t whole;
	uint64_t part; /*!< Only of pairs. */
} qfw_tally_sum_t;

/*! For a window in which a sum of up to `quiet` is of no interest. */
qfw_tally_scale_t qfw_tally_scale(uint32_t seconds, uint64_t quiet);

/*! qfw_tally_add() for a head that is empty, full or of an earlier step. */
uint64_t qfw_tally_slide(qfw_tally_t tally, const qfw_tally_scale_t *scale, uint64_t step,
                         uint64_t amount, bool is_pair);

QFW_INLINE bool qfw_tally_is_current(uint64_t head, uint64_t step)
{
	return head != 0 && head - step < QFW_TALLY_LATE_STEPS * QFW_TALLY_STEP;
}

/*! Adds an amount over 0, and returns the new head. */
QFW_INLINE uint64_t qfw_tally_add(qfw_tally_t tally, const qfw_tally_scale_t *scale, qfw_time_t now,
                                  uint64_t amount, bool is_pair)
{
	uint64_t step = (now >> QFW_TALLY_TIME_SHIFT) * scale->pace & -QFW_TALLY_STEP;
	uint64_t seen = atomic_load_explicit(tally.head, memory_order_relaxed);
	if (QFW_LIKELY(qfw_tally_is_current(seen, step) &&
	               !(is_pair && (seen & QFW_TALLY_PAIR_FULL)))) {
		return atomic_fetch_add_explicit(tally.head, amount, memory_order_acquire) + amount;
	}
	if (seen == 0 &&
	    atomic_compare_exchange_strong_explicit(tally.head, &seen, step + amount,
	                                            memory_order_relaxed, memory_order_relaxed)) {
		return step + amount;
	}
	return qfw_tally_slide(tally, scale, step, amount, is_pair);
}

/*! Tells from a head alone that the sum is of no interest. */
QFW_INLINE bool qfw_tally_is_quiet(uint64_t head, const qfw_tally_scale_t *scale)
{
	return (head & (QFW_TALLY_HEAVY_PAST | QFW_TALLY_COUNT_MASK)) <= scale->share;
}

/*! Returns the sum of the window that ends with a head. */
qfw_tally_sum_t qfw_tally_sum(const qfw_tally_past_t *past, uint64_t head, bool is_pair);

void qfw_tally_clear_past(qfw_tally_past_t *past);

QFW_INLINE void qfw_tally_clear(qfw_tally_t tally)
{
	if (atomic_load_explicit(tally.head, memory_order_relaxed) & QFW_TALLY_HAS_PAST) {
		qfw_tally_clear_past(tally.past);
	}
	atomic_store_explicit(tally.head, 0, memory_order_relaxed);
}
