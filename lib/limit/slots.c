// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/slots.h"

QFW_NOINLINE size_t qfw_slots_contest(qfw_slot_t *slots, size_t count, uint64_t hash,
                                      uint32_t second, uint32_t horizon)
{
	size_t first = hash & (count - QFW_SLOT_WAYS);
	size_t lightest = first;
	uint64_t held = 0;
	unsigned least = UINT8_MAX + 1;
	// Starting at a way of the key's own keeps equals from always losing in the same order.
	for (size_t i = 0; i < QFW_SLOT_WAYS && least > 0; i++) {
		size_t slot = first + (hash + i) % QFW_SLOT_WAYS;
		uint64_t seen = atomic_load_explicit(&slots[slot], memory_order_relaxed);
		unsigned weight = qfw_slot_idle(seen, second) > horizon ? 0 : qfw_slot_weight(seen);
		if (weight < least) {
			lightest = slot;
			held = seen;
			least = weight;
		}
	}
	qfw_visit_t visit = { slots, count, hash, second };
	atomic_store_explicit(&slots[lightest], least > 1 ? held - 1 : qfw_slot_make(visit, 1),
	                      memory_order_relaxed);
	return least > 1 ? QFW_NO_SLOT : lightest;
}
