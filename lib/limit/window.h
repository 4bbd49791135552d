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
 *
 * Threads would fight over the head of a busy window. So while it is far from its limit, each
 * counts in a batch of its own, and adds that to the head when it is full. All batches are
 * collected before the tick ends or the limit comes near, so no answer depends on them. Only a
 * thread that stalls as it moves a batch hides one for that long: at most 0.15% of the limit.
 */

#pragma once

#include <stdalign.h>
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
#define QFW_HEAD_BATCHED (UINT64_C(1) << 29) /*!< Some of what is used may still be in batches. */
#define QFW_HEAD_OWNER (((UINT64_C(1) << 20) - 1) << 30)
#define QFW_HEAD_TICK_SHIFT 50

#define QFW_TICK_MASK ((1U << (64 - QFW_HEAD_TICK_SHIFT)) - 1)
/*! A thread may be delayed this many ticks between reading the clock and reading a head. */
#define QFW_TICK_SKEW 128U

/*! A window is busy from this many queries on. */
#define QFW_BUSY_QUERIES 8192U
/*! More threads than this share rows of batches, which is slower but as exact. */
#define QFW_BATCH_ROWS 32U
#define QFW_BATCH_COLUMNS 8U

typedef _Atomic uint64_t qfw_head_t;

/*! From the top: a tick as in a head, the number of a window, and what its head lacks. Or 0. */
typedef _Atomic uint64_t qfw_batch_t;

/*! A cache line for each thread. A window's number in its table gives its column. */
typedef struct {
	alignas(QFW_CACHE_LINE) qfw_batch_t rows[QFW_BATCH_ROWS][QFW_BATCH_COLUMNS];
} qfw_batches_t;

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

/*! If so, the window must be asked with qfw_window_ask_busy(). */
QFW_INLINE bool qfw_window_is_busy(uint64_t seen, qfw_ask_t ask)
{
	return (seen & QFW_HEAD_BATCHED) || qfw_head_used(seen) / QFW_BUSY_QUERIES >= ask.cost;
}

/*! A window of a table. */
typedef struct {
	qfw_head_t *head;
	qfw_past_t *past;
	qfw_batches_t *batches;
	uint32_t number; /*!< Below 2^30. */
} qfw_window_t;

/*! qfw_window_ask() that counts in the caller's batch where it can. */
qfw_admission_t qfw_window_ask_busy(const qfw_window_t *window, uint64_t seen, unsigned tick,
                                    qfw_ask_t ask);

/*! Empties a head if it has expired. Tick numbers wrap in 18 minutes: call it sooner. */
void qfw_window_sweep(qfw_head_t *head, unsigned tick);

/*! The same for all batches. */
void qfw_batches_sweep(qfw_batches_t *batches, unsigned tick);
