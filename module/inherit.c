// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/inherit.h"

#include <pthread.h>
#include <stdlib.h>
#include <urcu.h>

#include "module/owners.h"
#include "module/places.h"

typedef struct qfw_handover {
	struct qfw_handover *next;
	qfw_instance_t *instance;
	pthread_t thread; /*!< The one that reloads. */
	qfw_edition_t *edition;
	/*!
	 * Sorted hashes of the zones that had a firewall of their own. A query for such a name
	 * that meets none has reached the new zone, which the new global policy must judge.
	 */
	qfw_array_t owners;
} handover_t;

static handover_t *handovers;
static int stand_ins, global_stand_ins;

static uint64_t name_hash(const knot_dname_t *name)
{
	return XXH3_64bits(name, knot_dname_size(name));
}

static int by_hash(const void *a, const void *b)
{
	return QFW_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static bool note_owner(qfw_instance_t *instance, void *owners)
{
	if (instance->zone_object == NULL) {
		return true;
	}
	uint64_t *hash = qfw_array_push(owners, sizeof(*hash));
	if (hash != NULL) {
		*hash = name_hash(instance->zone);
	}
	return hash != NULL;
}

static void handover_free(handover_t *handover)
{
	qfw_edition_release(handover->edition);
	qfw_array_clear(&handover->owners);
	free(handover);
}

bool qfw_handover_begin(qfw_instance_t *global)
{
	// Without an older instance, no unload is sure to come and end the handover.
	if (global->older == NULL && global_stand_ins == 0) {
		return true;
	}
	handover_t *handover = calloc(1, sizeof(*handover));
	if (handover == NULL) {
		return false;
	}
	if (!qfw_places_each(note_owner, &handover->owners)) {
		handover_free(handover);
		return false;
	}
	if (handover->owners.count > 0) {
		qsort(handover->owners.items, handover->owners.count, sizeof(uint64_t), by_hash);
	}
	handover->instance = global;
	handover->thread = pthread_self();
	bool is_known = global->older != NULL && stand_ins == 0;
	handover->edition =
		is_known ? qfw_edition_hold(global->older->edition) : qfw_edition_unavailable();
	handover->next = handovers;
	handovers = handover;
	global->handover = handover;
	return true;
}

void qfw_handover_count_stand_in(bool is_global, int change)
{
	stand_ins += change;
	global_stand_ins += is_global ? change : 0;
}

/*! A zone-restore unloads too, on a thread of its own and at any time. */
static bool zones_have_switched(const handover_t *handover)
{
	return !QFW_KNOTD_SWITCHES_SINGLY && pthread_equal(handover->thread, pthread_self());
}

void qfw_handover_end(bool is_global)
{
	for (handover_t **link = &handovers; *link != NULL;) {
		handover_t *handover = *link;
		if (!is_global && !zones_have_switched(handover)) {
			link = &handover->next;
			continue;
		}
		*link = handover->next;
		handover->instance->handover = NULL;
		synchronize_rcu();
		handover_free(handover);
	}
}

QFW_NOINLINE static bool was_owner(const handover_t *handover, const knot_dname_t *zone)
{
	if (zone == NULL || handover->owners.count == 0) {
		return false;
	}
	uint64_t hash = name_hash(zone);
	return bsearch(&hash, handover->owners.items, handover->owners.count, sizeof(hash),
	               by_hash);
}

const qfw_edition_t *qfw_inherit(const qfw_instance_t *global, knotd_qdata_t *qdata)
{
	const handover_t *handover = atomic_load_explicit(&global->handover, memory_order_acquire);
	if (handover == NULL && !qfw_owners_any()) {
		return global->edition;
	}
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (zone != NULL && qfw_owners_has(zone)) {
		return NULL;
	}
	if (QFW_UNLIKELY(handover != NULL) && !was_owner(handover, zone)) {
		return handover->edition;
	}
	return global->edition;
}
