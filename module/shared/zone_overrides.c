// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/zone_overrides.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <urcu.h>

#define EMPTY ((uintptr_t)0)
#define REMOVED ((uintptr_t)1)
#define MIN_SLOTS 16

/*! Open addressing, at most half full, so a search always ends at an empty slot. */
typedef struct {
	size_t mask;
	atomic_uintptr_t slots[];
} set_t;

static set_t *_Atomic current;
static size_t live;
static size_t filled; /*!< Live and removed. */

static atomic_uintptr_t *find(set_t *set, uintptr_t zone, uintptr_t wanted)
{
	for (size_t i = (size_t)(zone * UINT64_C(0x9e3779b97f4a7c15) >> 32);; i++) {
		atomic_uintptr_t *slot = &set->slots[i & set->mask];
		uintptr_t found = atomic_load_explicit(slot, memory_order_relaxed);
		if (found == wanted) {
			return slot;
		}
		if (found == EMPTY) {
			return NULL;
		}
	}
}

static void insert(set_t *set, uintptr_t zone)
{
	atomic_store_explicit(find(set, zone, EMPTY), zone, memory_order_relaxed);
}

static void publish(set_t *set)
{
	set_t *old = atomic_exchange(&current, set);
	filled = live;
	if (old != NULL) {
		synchronize_rcu();
		free(old);
	}
}

static bool rebuild(void)
{
	size_t slots = MIN_SLOTS;
	while (slots < (live + 1) * 3) {
		slots *= 2;
	}
	set_t *set = calloc(1, sizeof(*set) + slots * sizeof(set->slots[0]));
	if (set == NULL) {
		return false;
	}
	set->mask = slots - 1;
	set_t *old = current;
	for (size_t i = 0; old != NULL && i <= old->mask; i++) {
		if (old->slots[i] > REMOVED) {
			insert(set, old->slots[i]);
		}
	}
	publish(set);
	return true;
}

bool qfw_zone_overrides_add(const knot_dname_t *zone)
{
	if ((current == NULL || filled > current->mask / 2) && !rebuild()) {
		return false;
	}
	insert(current, (uintptr_t)zone);
	live++;
	filled++;
	return true;
}

void qfw_zone_overrides_remove(const knot_dname_t *zone)
{
	*find(current, (uintptr_t)zone, (uintptr_t)zone) = REMOVED;
	if (--live == 0) {
		publish(NULL);
	}
}

bool qfw_zone_overrides_any(void)
{
	return atomic_load_explicit(&current, memory_order_relaxed) != NULL;
}

bool qfw_zone_overrides_has(const knot_dname_t *zone)
{
	set_t *set = atomic_load_explicit(&current, memory_order_acquire);
	return set != NULL && find(set, (uintptr_t)zone, (uintptr_t)zone) != NULL;
}
