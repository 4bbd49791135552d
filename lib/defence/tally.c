// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/tally.h"

#define PAST QFW_TALLY_PAST_STEPS
#define PAIR_MASK ((UINT64_C(1) << QFW_TALLY_PAIR_BITS) - 1)

qfw_tally_scale_t qfw_tally_scale(uint32_t seconds, uint64_t quiet)
{
	uint64_t length = seconds * QFW_SECOND * 7 / 64;
	// Rounding down makes a step a little longer, never shorter.
	return (qfw_tally_scale_t){ .pace = (QFW_TALLY_STEP << QFW_TALLY_TIME_SHIFT) / length,
		                    .share = quiet / (PAST + 1) };
}

void qfw_tally_clear_past(qfw_tally_past_t *past)
{
	for (unsigned i = 0; i < PAST; i++) {
		atomic_store_explicit(&past->steps[i], 0, memory_order_relaxed);
	}
}

/*! Returns the count of a past step, or 0 unless it is one of those just before `step`. */
QFW_INLINE uint64_t count_before(const qfw_tally_word_t *word, uint64_t step)
{
	uint64_t held = atomic_load_explicit(word, memory_order_relaxed);
	return step - 1 - held < PAST * QFW_TALLY_STEP ? held & QFW_TALLY_COUNT_MASK : 0;
}

/*! Moves a head into the past, and returns the flags of the one that follows it at `step`. */
static uint64_t retire(qfw_tally_past_t *past, uint64_t head, uint64_t step, uint64_t share)
{
	uint64_t number = head / QFW_TALLY_STEP;
	uint64_t gap = (step - (head & -QFW_TALLY_STEP)) / QFW_TALLY_STEP;
	if (head == 0 || gap > PAST) {
		if (head & QFW_TALLY_HAS_PAST) {
			qfw_tally_clear_past(past);
		}
		return 0;
	}
	atomic_store_explicit(&past->steps[number % PAST], head, memory_order_relaxed);
	// What is left there would count again once the numbers have wrapped.
	for (uint64_t i = 1; i < gap; i++) {
		atomic_store_explicit(&past->steps[(number + i) % PAST], 0, memory_order_relaxed);
	}
	bool is_heavy = (head & QFW_TALLY_COUNT_MASK) > share;
	for (unsigned i = 0; (head & QFW_TALLY_HEAVY_PAST) && !is_heavy && i < PAST; i++) {
		is_heavy = count_before(&past->steps[i], step) > share;
	}
	return QFW_TALLY_HAS_PAST | (is_heavy ? QFW_TALLY_HEAVY_PAST : 0);
}

/*! Makes room in a pair, and keeps its ratio. */
static uint64_t halve(uint64_t head)
{
	uint64_t part = head >> QFW_TALLY_PAIR_BITS & PAIR_MASK;
	return (head & ~QFW_TALLY_COUNT_MASK) | part / 2 << QFW_TALLY_PAIR_BITS |
	       (head & PAIR_MASK) / 2;
}

QFW_NOINLINE uint64_t qfw_tally_slide(qfw_tally_t tally, const qfw_tally_scale_t *scale,
                                      uint64_t step, uint64_t amount, bool is_pair)
{
	uint64_t seen = atomic_load_explicit(tally.head, memory_order_acquire);
	uint64_t next;
	// The past is written first. A ratio that lacked a step would be judged by too few.
	do {
		if (!qfw_tally_is_current(seen, step)) {
			next = step | retire(tally.past, seen, step, scale->share);
		} else {
			next = is_pair && (seen & QFW_TALLY_PAIR_FULL) ? halve(seen) : seen;
		}
		next += amount;
	} while (!atomic_compare_exchange_weak_explicit(
		tally.head, &seen, next, memory_order_acq_rel, memory_order_acquire));
	return next;
}

qfw_tally_sum_t qfw_tally_sum(const qfw_tally_past_t *past, uint64_t head, bool is_pair)
{
	uint64_t all = head & QFW_TALLY_COUNT_MASK;
	uint64_t part = all >> QFW_TALLY_PAIR_BITS;
	for (unsigned i = 0; (head & QFW_TALLY_HAS_PAST) && i < PAST; i++) {
		uint64_t count = count_before(&past->steps[i], head & -QFW_TALLY_STEP);
		all += count;
		part += count >> QFW_TALLY_PAIR_BITS;
	}
	part = is_pair ? part : 0;
	return (qfw_tally_sum_t){ .whole = all - (part << QFW_TALLY_PAIR_BITS), .part = part };
}
