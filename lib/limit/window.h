// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A sliding one-second window that threads share without a lock.
 *
 * Time is cut into ticks of 67 ms, and a window sums the current tick and the 15 before it.
 * That always covers a full second, even on a clock that lags by 6 ms, so the limit is never
 * passed; and never more than 1.074 s, so a steady 90% of the limit is never refused.
 *
 * One atomic word, the head, decides a query. The counts of past ticks are touched only when
 * a window lives on into another tick, which that of a forged source does not.
 */

#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"

#define QFW_TICK_SHIFT 26
#define QFW_WINDOW_TICKS 16U

/*! The fields of a head, from the lowest bit up. */
#define QFW_HEAD_REFUSED UINT64_C(1) /*!< Has hit its limit, so outweighs one that has not. */
#define QFW_HEAD_USED_SHIFT 1
#define QFW_HEAD_USED_MAX ((UINT32_C(1) << 27) - 1)
#define QFW_HEAD_HAS_PAST (UINT64_C(1) << 28)
#define QFW_HEAD_OWNER (((UINT64_C(1) << 20) - 1) << 29)
#define QFW_HEAD_TICK_SHIFT 49

#define QFW_TICK_MASK ((1U << (64 - QFW_HEAD_TICK_SHIFT)) - 1)
/*! A thread may be delayed this many ticks between reading the clock and reading a head. */
#define QFW_TICK_SKEW 128U

typedef _Atomic uint64_t qfw_head_t;

/*! What was admitted in each earlier tick, by the tick's number. */
typedef struct {
	_Atomic uint32_t used[QFW_WINDOW_TICKS];
} qfw_past_t;

typedef struct {
	uint32_t cost;  /*!< 0 asks without taking. */
	uint32_t below; /*!< Admit if less than this is used. */
} qfw_ask_t;

typedef enum { QFW_REFUSED, QFW_ADMITTED, QFW_RACED } qfw_admission_t;

QFW_INLINE unsigned qfw_tick(qfw_time_t now)
{
	return (unsigned)(now >> QFW_TICK_SHIFT) & QFW_TICK_MASK;
}

QFW_INLINE unsigned qfw_head_tick(uint64_t head)
{
	return (unsigned)(head >> QFW_HEAD_TICK_SHIFT);
}

QFW_INLINE uint32_t qfw_head_used(uint64_t head)
{
	return (uint32_t)(head >> QFW_HEAD_USED_SHIFT) & QFW_HEAD_USED_MAX;
}

QFW_INLINE uint64_t qfw_head_new(uint64_t owner, unsigned tick, uint32_t used)
{
	return (uint64_t)tick << QFW_HEAD_TICK_SHIFT | owner |
	       (uint64_t)used << QFW_HEAD_USED_SHIFT;
}

QFW_INLINE bool qfw_head_expired(uint64_t head, unsigned tick)
{
	return ((tick + QFW_TICK_SKEW - qfw_head_tick(head)) & QFW_TICK_MASK) >=
	       QFW_TICK_SKEW + QFW_WINDOW_TICKS;
}

/*! Adds the answer to `next` and stores it, unless the head is no longer `seen`. */
QFW_INLINE qfw_admission_t qfw_window_commit(qfw_head_t *head, uint64_t seen, uint64_t next,
                                             qfw_ask_t ask)
{
	bool admit = qfw_head_used(next) < ask.below;
	next = admit ? next + ((uint64_t)ask.cost << QFW_HEAD_USED_SHIFT) : next | QFW_HEAD_REFUSED;
	// A source that stays over its limit writes nothing, so threads do not fight over it.
	if (next != seen &&
	    !atomic_compare_exchange_strong_explicit(head, &seen, next, memory_order_relaxed,
	                                             memory_order_relaxed)) {
		return QFW_RACED;
	}
	return admit ? QFW_ADMITTED : QFW_REFUSED;
}

/*! qfw_window_ask() for a head of another tick. */
qfw_admission_t qfw_window_slide(qfw_head_t *head, qfw_past_t *past, uint64_t seen, unsigned tick,
                                 qfw_ask_t ask);

/*! Asks a window whose head was read as `seen`. After QFW_RACED, read it and ask again. */
QFW_INLINE qfw_admission_t qfw_window_ask(qfw_head_t *head, qfw_past_t *past, uint64_t seen,
                                          unsigned tick, qfw_ask_t ask)
{
	if (qfw_head_tick(seen) != tick) {
		return qfw_window_slide(head, past, seen, tick, ask);
	}
	return qfw_window_commit(head, seen, seen, ask);
}

/*! Empties a head if it has expired. Tick numbers wrap in 36 minutes: call it sooner. */
void qfw_window_sweep(qfw_head_t *head, unsigned tick);
