// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/window.h"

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

void qfw_window_sweep(qfw_head_t *head, unsigned tick)
{
	uint64_t seen = atomic_load_explicit(head, memory_order_relaxed);
	if (seen != 0 && qfw_head_expired(seen, tick)) {
		atomic_compare_exchange_strong(head, &seen, 0);
	}
}
