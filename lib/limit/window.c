// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/window.h"

#define BATCH_NUMBER_SHIFT 20
#define BATCH_COUNT_MAX ((UINT32_C(1) << BATCH_NUMBER_SHIFT) - 1)
/*! A batch holds at most this fraction of what the head shows. */
#define BATCH_FRACTION 512U

_Static_assert(QFW_HEAD_USED_MAX / BATCH_FRACTION <= BATCH_COUNT_MAX, "a batch could overflow");
_Static_assert(QFW_BATCH_ROWS <= BATCH_FRACTION / 16, "batches could hide that a limit is near");

QFW_NOINLINE qfw_admission_t qfw_window_slide(qfw_head_t *head, qfw_past_t *past, uint64_t seen,
                                              unsigned tick, qfw_ask_t ask)
{
	uint64_t owner = seen & QFW_HEAD_OWNER;
	if (qfw_head_used(seen) == 0 || qfw_head_expired(seen, tick)) {
		return qfw_window_commit(head, seen, qfw_head_new(owner, tick, 0), ask);
	}
	unsigned then = qfw_head_tick(seen);
	unsigned age = (tick - then) & QFW_TICK_MASK;
	if (age >= QFW_WINDOW_TICKS) {
		// Another thread has a later time than ours.
		return qfw_window_commit(head, seen, seen, ask);
	}

	// The sum is made anew each time, so if a thread stalls for a whole tick between the
	// head and the stores below, the error ages out within a second.
	uint32_t used[QFW_WINDOW_TICKS] = { 0 };
	uint32_t rest = qfw_head_used(seen);
	for (unsigned i = 1; (seen & QFW_HEAD_HAS_PAST) && i < QFW_WINDOW_TICKS; i++) {
		unsigned slot = (then + i) % QFW_WINDOW_TICKS;
		uint32_t count = atomic_load_explicit(&past->used[slot], memory_order_relaxed);
		used[slot] = QFW_MIN(count, rest);
		rest -= used[slot];
	}
	used[then % QFW_WINDOW_TICKS] = rest;
	uint32_t kept = qfw_head_used(seen);
	for (unsigned i = 1; i <= age; i++) {
		kept -= used[(then + i) % QFW_WINDOW_TICKS];
		used[(then + i) % QFW_WINDOW_TICKS] = 0;
	}

	uint64_t next =
		qfw_head_new(owner, tick, kept) | QFW_HEAD_HAS_PAST | (seen & QFW_HEAD_REFUSED);
	qfw_admission_t admission = qfw_window_commit(head, seen, next, ask);
	for (unsigned i = 0; admission != QFW_RACED && i < QFW_WINDOW_TICKS; i++) {
		atomic_store_explicit(&past->used[i], used[i], memory_order_relaxed);
	}
	return admission;
}

static unsigned own_row(void)
{
	static atomic_uint threads;
	static QFW_THREAD_LOCAL unsigned thread;
	if (QFW_UNLIKELY(thread == 0)) {
		thread = atomic_fetch_add_explicit(&threads, 1, memory_order_relaxed) + 1;
	}
	return thread % QFW_BATCH_ROWS;
}

static qfw_batch_t *batch_at(const qfw_window_t *window, unsigned row)
{
	return &window->batches->rows[row][window->number % QFW_BATCH_COLUMNS];
}

static bool belongs(uint64_t batch, const qfw_window_t *window)
{
	return (batch & ~qfw_head_new(0, QFW_TICK_MASK, 0)) >> BATCH_NUMBER_SHIFT == window->number;
}

/*! What has expired counts for nothing, and may be left from a source that had the head before. */
static uint32_t count_of(uint64_t batch, uint64_t seen)
{
	return qfw_head_expired(batch, qfw_head_tick(seen)) ? 0 : batch & BATCH_COUNT_MAX;
}

/*! Moves a batch to the head, unless it is another window's. */
QFW_NOINLINE static void collect(const qfw_window_t *window, qfw_batch_t *batch, uint64_t seen)
{
	uint64_t held = atomic_load(batch);
	do {
		if (held == 0 || !belongs(held, window)) {
			return;
		}
	} while (!atomic_compare_exchange_weak(batch, &held, 0));

	uint64_t head = atomic_load(window->head);
	while (((head ^ seen) & QFW_HEAD_OWNER) == 0) {
		uint64_t count =
			QFW_MIN(count_of(held, head), QFW_HEAD_USED_MAX - qfw_head_used(head));
		if (atomic_compare_exchange_weak(window->head, &head,
		                                 head + (count << QFW_HEAD_USED_SHIFT))) {
			return;
		}
	}
}

static void collect_all(const qfw_window_t *window, uint64_t seen)
{
	for (unsigned row = 0; row < QFW_BATCH_ROWS; row++) {
		collect(window, batch_at(window, row), seen);
	}
}

/*! Others trust the head once the flag is gone. The second round finds what came in meanwhile. */
QFW_NOINLINE static void end_batching(const qfw_window_t *window, uint64_t seen)
{
	collect_all(window, seen);
	atomic_fetch_and(window->head, ~QFW_HEAD_BATCHED);
	collect_all(window, seen);
}

static qfw_admission_t count_in_batch(const qfw_window_t *window, uint64_t seen, qfw_ask_t ask)
{
	qfw_batch_t *batch = batch_at(window, own_row());
	uint64_t held = atomic_load_explicit(batch, memory_order_relaxed);
	uint32_t count = count_of(held, seen);
	uint32_t most = qfw_head_used(seen) / BATCH_FRACTION;
	if (QFW_UNLIKELY((count > 0 && !belongs(held, window)) || count + ask.cost > most)) {
		collect(window, batch, seen);
		return qfw_window_commit(window->head, seen, seen, ask);
	}
	uint64_t next = qfw_head_new(0, qfw_head_tick(seen), 0) |
	                (uint64_t)window->number << BATCH_NUMBER_SHIFT | (count + ask.cost);
	if (!atomic_compare_exchange_strong(batch, &held, next)) {
		return QFW_RACED;
	}
	// Either end_batching() sees this count, or we see that it has been at work.
	if (QFW_LIKELY(atomic_load(window->head) & QFW_HEAD_BATCHED)) {
		return QFW_ADMITTED;
	}
	// The room that we saw may be gone, so ask again if the count can still be taken back.
	bool is_undone = atomic_compare_exchange_strong(batch, &next, held);
	collect(window, batch, seen);
	return is_undone ? QFW_RACED : QFW_ADMITTED;
}

qfw_admission_t qfw_window_ask_busy(const qfw_window_t *window, uint64_t seen, unsigned tick,
                                    qfw_ask_t ask)
{
	// Another thread may have a later time than ours.
	bool is_current = ((qfw_head_tick(seen) - tick) & QFW_TICK_MASK) <= QFW_TICK_SKEW;
	// All batches together add at most a sixteenth to that.
	bool has_room = is_current && qfw_head_used(seen) < ask.below / 4 * 3;
	if (!(seen & QFW_HEAD_BATCHED)) {
		return has_room && ask.cost > 0 ?
		               qfw_window_commit(window->head, seen, seen | QFW_HEAD_BATCHED, ask) :
		               qfw_window_ask(window->head, window->past, seen, tick, ask);
	}
	if (!has_room) {
		end_batching(window, seen);
		return QFW_RACED;
	}
	return ask.cost > 0 ? count_in_batch(window, seen, ask) : QFW_ADMITTED;
}

void qfw_window_sweep(qfw_head_t *head, unsigned tick)
{
	uint64_t seen = atomic_load_explicit(head, memory_order_relaxed);
	if (seen != 0 && qfw_head_expired(seen, tick)) {
		atomic_compare_exchange_strong(head, &seen, 0);
	}
}

void qfw_batches_sweep(qfw_batches_t *batches, unsigned tick)
{
	for (unsigned row = 0; row < QFW_BATCH_ROWS; row++) {
		for (size_t column = 0; column < QFW_BATCH_COLUMNS; column++) {
			qfw_window_sweep(&batches->rows[row][column], tick);
		}
	}
}
