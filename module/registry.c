// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/registry.h"

#include <pthread.h>
#include <stdlib.h>

#include "module/audit.h"
#include "module/inherit.h"
#include "module/listing.h"
#include "module/owners.h"
#include "module/places.h"
#include "module/service.h"

/*! How long an unused section stays: from its check to its load, or over a zone-restore. */
#define SECTION_GRACE (10 * QFW_SECOND)

/*! Past this many zones, a section's traffic is spread thinly enough for shared tallies. */
#define BUSY_ZONES 64

/*! A pause between calls that is seldom found within one reload. */
#define BURST_GAP (500 * QFW_MILLISECOND)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static qfw_time_t last_call;
static unsigned burst;

static void enter(void)
{
	pthread_mutex_lock(&lock);
	burst += qfw_time_now() - last_call > BURST_GAP;
}

static void leave(void)
{
	last_call = qfw_time_now();
	pthread_mutex_unlock(&lock);
}

/*! What was checked waits for a lull, since a long reload may still come to load it. */
static void sweep(qfw_time_t now)
{
	static qfw_time_t next;
	if (now >= next && now > SECTION_GRACE) {
		next = now + QFW_SECOND / 2;
		qfw_sections_sweep(now - SECTION_GRACE, now > last_call + SECTION_GRACE);
	}
}

static void idle(qfw_time_t now)
{
	if (pthread_mutex_trylock(&lock) == 0) {
		sweep(now);
		pthread_mutex_unlock(&lock);
	}
}

__attribute__((destructor)) static void close_module(void)
{
	if (pthread_mutex_trylock(&lock) == 0) {
		qfw_sections_sweep(UINT64_MAX, true);
		pthread_mutex_unlock(&lock);
	}
}

bool qfw_registry_check(knotd_conf_check_args_t *args, qfw_error_t *err)
{
	enter();
	sweep(qfw_time_now());
	qfw_section_t *section = qfw_section_get(args->id_len > 0 ? (const char *)args->id : "");
	bool ok = section != NULL ? qfw_section_check(section, args, err) : qfw_fail_memory(err);
	leave();
	return ok;
}

static qfw_instance_t *instance_new(knotd_mod_t *mod, const qfw_listing_t *listing)
{
	const knot_dname_t *zone = knotd_mod_zone(mod);
	size_t zone_size = zone != NULL ? knot_dname_size(zone) : 0;
	qfw_instance_t *instance = calloc(1, sizeof(*instance) + zone_size);
	if (instance == NULL) {
		return NULL;
	}
	instance->mod = mod;
	instance->zone_object = zone;
	instance->position = listing->position;
	instance->zone_size = (uint8_t)zone_size;
	if (zone != NULL) {
		memcpy(instance->zone, zone, zone_size);
		qfw_knotd_set_zone(mod, instance->zone);
	}
	return instance;
}

static void instance_free(qfw_instance_t *instance)
{
	if (instance->zone_object != NULL) {
		qfw_knotd_set_zone(instance->mod, instance->zone_object);
	}
	qfw_counters_clear(&instance->counters);
	qfw_edition_release(instance->edition);
	free(instance);
}

/*!
 * Tells if a place may be the first of its section in a reload, whatever the configuration's mark
 * says: it loads twice on one edition, as by "zone-reload -f", or it loads again after a pause.
 */
static bool is_reloaded(const qfw_instance_t *instance, const qfw_section_t *section)
{
	const qfw_instance_t *older = instance->older;
	return older != NULL && older->section == section &&
	       (older->generation == section->generation || section->burst != burst);
}

static bool take_edition(qfw_instance_t *instance, qfw_listing_t *listing, bool restored)
{
	qfw_section_t *section = qfw_section_get(listing->id);
	if (section == NULL) {
		return false;
	}
	if (section->budget == NULL) {
		section->budget = qfw_budget_new(knotd_mod_threads(instance->mod));
	}
	if (section->top == NULL) {
		section->top = qfw_top_new(knotd_mod_threads(instance->mod), qfw_time_now());
	}
	unsigned generation = section->generation;
	if (!restored || section->edition->policy == NULL) {
		qfw_section_load(section, instance->mod, is_reloaded(instance, section));
		section->burst = burst;
	}
	// A warning is the same for all the section's zones, so only the first one gives it.
	bool is_first = section->generation != generation;
	if (instance->zone_object != NULL &&
	    (is_first || section->edition->state.defence.prsd_stats != NULL)) {
		qfw_listing_t global = qfw_listing_global(instance->mod);
		listing->behind_proxy |= is_first && global.behind_proxy;
		listing->forwarded |= global.forwarded;
	}
	instance->forwarded = listing->forwarded;
	instance->section = section;
	instance->generation = section->generation;
	instance->edition = qfw_edition_hold(section->edition);
	bool busy = instance->zone_object == NULL || section->instances < BUSY_ZONES;
	return section->budget != NULL && section->top != NULL &&
	       qfw_counters_init(&instance->counters, instance->mod, busy);
}

static bool attach(qfw_instance_t *instance)
{
	const knot_dname_t *zone = instance->zone_object;
	if (!(zone != NULL ? qfw_owners_add(zone) : qfw_handover_begin(instance))) {
		return false;
	}
	if (!qfw_service_attach(instance, idle)) {
		if (zone != NULL) {
			qfw_owners_remove(zone);
		} else {
			qfw_handover_end(true);
		}
		return false;
	}
	instance->section->instances++;
	return true;
}

qfw_instance_t *qfw_registry_load(knotd_mod_t *mod, bool restored)
{
	qfw_listing_t listing;
	qfw_instance_t *instance =
		qfw_listing_find(mod, &listing) ? instance_new(mod, &listing) : NULL;
	if (instance == NULL) {
		return NULL;
	}
	enter();
	sweep(qfw_time_now());
	bool placed = qfw_places_add(instance);
	if (!placed || !take_edition(instance, &listing, restored) || !attach(instance)) {
		if (placed) {
			qfw_places_remove(instance);
		}
		instance_free(instance);
		instance = NULL;
	} else if (!restored) {
		qfw_audit_load(instance);
	}
	leave();
	if (instance != NULL) {
		const qfw_policy_t *policy = instance->edition->policy;
		qfw_listing_warn(mod, &listing, policy != NULL && policy->needs_response);
	}
	return instance;
}

/*! Only the section and a global instance that never served hold the edition of a failed reload. */
static bool was_rejected(const qfw_instance_t *instance)
{
	const qfw_section_t *section = instance->section;
	return instance->zone_object == NULL && instance->newer == NULL && section->instances > 1 &&
	       instance->edition == section->edition && section->edition->references == 2;
}

void qfw_registry_unload(qfw_instance_t *instance)
{
	enter();
	if (was_rejected(instance)) {
		qfw_section_revert(instance->section, instance->mod, instance->previous->edition);
	}
	qfw_handover_end(instance->zone_object == NULL);
	qfw_audit_unload(instance);
	if (instance->zone_object != NULL) {
		qfw_owners_remove(instance->zone_object);
	}
	qfw_service_detach(instance);
	if (instance->newer != NULL && instance->newer->section == instance->section) {
		qfw_counters_inherit(&instance->newer->counters, &instance->counters);
	}
	qfw_places_remove(instance);
	instance->section->instances--;
	instance->section->touched = qfw_time_now();
	instance_free(instance);
	leave();
}

void qfw_registry_stand_in(knotd_mod_t *mod, bool starts)
{
	bool is_global = knotd_mod_zone(mod) == NULL;
	enter();
	qfw_handover_count_stand_in(is_global, starts ? 1 : -1);
	if (!starts) {
		qfw_handover_end(is_global);
	}
	leave();
}
