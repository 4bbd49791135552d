// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Gives frequent keys a place of their own in fixed memory. Any thread may call it.
 *
 * A key has four slots to choose from. A slot gains weight when its key returns. A newcomer
 * takes the lightest if that has been seen only once, and otherwise wears it down by one. So
 * keys that come once only ever replace each other, and one that keeps coming always gets in.
 *
 * Threads may lose each other's updates, which costs a little weight and nothing else.
 */

#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"

#define QFW_SLOT_WAYS 4U
#define QFW_SLOT_MAX_WEIGHT 15U
#define QFW_NO_SLOT SIZE_MAX

/*! From the top: 32 bits of the key's hash, the second when it was last seen, its weight. */
typedef _Atomic uint64_t qfw_slot_t;

/*! A key's hash at a moment. */
typedef struct {
	qfw_slot_t *slots;
	size_t count; /*!< A power of two. */
	uint64_t hash;
	uint32_t second;
} qfw_visit_t;

QFW_INLINE uint32_t qfw_second(qfw_time_t now)
{
	return (uint32_t)(now / QFW_SECOND);
}

QFW_INLINE unsigned qfw_slot_weight(uint64_t slot)
{
	return (uint8_t)slot;
}

/*! Seconds since the key was seen. 0 if another thread, with a later time, has just seen it. */
QFW_INLINE uint32_t qfw_slot_idle(uint64_t slot, uint32_t second)
{
	int32_t idle = (int32_t)((second << 8) - ((uint32_t)slot & ~0xffU)) >> 8;
	return (uint32_t)QFW_MAX(idle, 0);
}

QFW_INLINE uint64_t qfw_slot_make(qfw_visit_t visit, unsigned weight)
{
	return (visit.hash >> 32 << 32) | (uint32_t)(visit.second << 8) | weight;
}

/*! Returns the key's slot and what it holds, or QFW_NO_SLOT and 0. */
QFW_INLINE size_t qfw_slots_find(qfw_visit_t visit, uint64_t *found)
{
	size_t first = visit.hash & (visit.count - QFW_SLOT_WAYS);
	const qfw_slot_t *line = &visit.slots[first];
	uint32_t tag = (uint32_t)(visit.hash >> 32);
#pragma GCC unroll 4
	for (size_t way = 0; way < QFW_SLOT_WAYS; way++) {
		*found = atomic_load_explicit(&line[way], memory_order_relaxed);
		if ((uint32_t)(*found >> 32) == tag) {
			return first + way;
		}
	}
	*found = 0;
	return QFW_NO_SLOT;
}

/*! qfw_slots_admit() with a look at every way. */
size_t qfw_slots_contest(qfw_slot_t *slots, size_t count, uint64_t hash, uint32_t second,
                         uint32_t horizon);

/*! Tries to give a new key a slot. Keys idle for over `horizon` seconds weigh nothing. */
QFW_INLINE size_t qfw_slots_admit(qfw_visit_t visit, uint32_t horizon)
{
	// The key's own way wins among equals, so if that weighs nothing the others do not matter.
	size_t slot = visit.hash & (visit.count - 1);
	uint64_t seen = atomic_load_explicit(&visit.slots[slot], memory_order_relaxed);
	if (seen != 0 && qfw_slot_idle(seen, visit.second) <= horizon) {
		return qfw_slots_contest(visit.slots, visit.count, visit.hash, visit.second,
		                         horizon);
	}
	atomic_store_explicit(&visit.slots[slot], qfw_slot_make(visit, 1), memory_order_relaxed);
	return slot;
}

/*!
 * Notes a visit, and returns the key's slot if it has or gets one, with what that held before.
 *
 * A key gains a weight of one, or `bonus` for its first visit in a second.
 */
QFW_INLINE size_t qfw_slots_visit(qfw_visit_t visit, uint32_t horizon, unsigned bonus,
                                  uint64_t *before)
{
	size_t slot = qfw_slots_find(visit, before);
	if (slot == QFW_NO_SLOT) {
		return qfw_slots_admit(visit, horizon);
	}
	// A busy key writes once a second, so threads do not fight over it.
	if (QFW_UNLIKELY(*before != qfw_slot_make(visit, QFW_SLOT_MAX_WEIGHT))) {
		unsigned gain = qfw_slot_idle(*before, visit.second) > 0 ? bonus : 1;
		unsigned weight = QFW_MIN(qfw_slot_weight(*before) + gain, QFW_SLOT_MAX_WEIGHT);
		atomic_store_explicit(&visit.slots[slot], qfw_slot_make(visit, weight),
		                      memory_order_relaxed);
	}
	return slot;
}
