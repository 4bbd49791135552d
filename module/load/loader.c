// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/loader.h"

#include <pthread.h>
#include <stdlib.h>
#include <urcu.h>

#include "module/knotd/module_list.h"
#include "module/knotd/private.h"
#include "module/load/handover.h"
#include "module/load/instance_index.h"
#include "module/load/refresh.h"
#include "module/load/sections.h"
#include "module/load/unused.h"
#include "module/query/late.h"
#include "module/service/audit.h"
#include "module/service/offload.h"
#include "module/service/service.h"
#include "module/shared/zone_overrides.h"

/*! How long an unused section stays: from its check to its load, or over a zone-restore. */
#define SECTION_GRACE (10 * QFW_SECOND)

/*! Past this many zones, a section's traffic is spread thinly enough for shared tallies. */
#define BUSY_ZONES 64

/*! A pause between calls that is seldom found within one reload. */
#define BURST_GAP (500 * QFW_MILLISECOND)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static qfw_time_t last_call;
static unsigned burst;

/*! A thread for a job that takes too long for the service thread. */
typedef struct {
	pthread_t thread;
	atomic_bool exists;
} errand_t;

static errand_t refresher, reaper;
static qfw_array_t replaced; /*!< Of loaded policies that a worker may still be using. */

static void enter(void)
{
	pthread_mutex_lock(&lock);
	burst += qfw_time_now() - last_call > BURST_GAP;
}

static void leave(void)
{
	qfw_service_offload(qfw_instance_index_first_global());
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

static void release_all(qfw_array_t *policies)
{
	QFW_ARRAY_EACH(qfw_loaded_policy_t *, loaded, policies) {
		qfw_loaded_policy_release(*loaded);
	}
	qfw_array_clear(policies);
}

/*! The wait lasts as long as any zone transfer does, so nothing else may depend on it. */
static void *reap(QFW_UNUSED void *unused)
{
	pthread_mutex_lock(&lock);
	while (replaced.count > 0) {
		qfw_array_t batch = replaced;
		replaced = (qfw_array_t){ 0 };
		pthread_mutex_unlock(&lock);
		synchronize_rcu();
		pthread_mutex_lock(&lock);
		release_all(&batch);
	}
	pthread_mutex_unlock(&lock);
	return NULL;
}

static bool is_running(errand_t *errand)
{
	errand->exists = errand->exists && pthread_tryjoin_np(errand->thread, NULL) != 0;
	return errand->exists;
}

static void start_reaper(void)
{
	if (!is_running(&reaper) && replaced.count > 0) {
		reaper.exists = pthread_create(&reaper.thread, NULL, reap, NULL) == 0;
	}
}

static void *refresh(QFW_UNUSED void *unused)
{
	rcu_register_thread();
	pthread_mutex_lock(&lock);
	for (qfw_refresh_t job; qfw_refresh_begin(&job);) {
		pthread_mutex_unlock(&lock);
		qfw_refresh_compile(&job);
		pthread_mutex_lock(&lock);
		qfw_refresh_end(&job, &replaced);
	}
	start_reaper();
	pthread_mutex_unlock(&lock);
	rcu_unregister_thread();
	return NULL;
}

static void idle(qfw_time_t now)
{
	if (pthread_mutex_trylock(&lock) != 0) {
		return;
	}
	// A sweep would wait for the refresher.
	if (!is_running(&refresher)) {
		sweep(now);
		start_reaper();
		refresher.exists = qfw_refresh_is_due(now) &&
		                   pthread_create(&refresher.thread, NULL, refresh, NULL) == 0;
	}
	pthread_mutex_unlock(&lock);
}

static void wait_for(errand_t *errand)
{
	if (errand->exists && !pthread_equal(errand->thread, pthread_self())) {
		(void)pthread_join(errand->thread, NULL);
	}
}

__attribute__((destructor)) static void close_module(void)
{
	wait_for(&refresher);
	wait_for(&reaper);
	if (pthread_mutex_trylock(&lock) == 0) {
		release_all(&replaced);
		qfw_sections_sweep(UINT64_MAX, true);
		pthread_mutex_unlock(&lock);
	}
}

bool qfw_loader_check(knotd_conf_check_args_t *args, qfw_error_t *err)
{
	enter();
	sweep(qfw_time_now());
	qfw_section_t *section = qfw_section_get(args->id_len > 0 ? (const char *)args->id : "");
	bool ok = section != NULL ? qfw_section_check(section, args, err) : qfw_fail_memory(err);
	if (ok) {
		qfw_unused_find(args);
	}
	leave();
	return ok;
}

static qfw_instance_t *instance_new(knotd_mod_t *mod, const qfw_module_entry_t *entry)
{
	const knot_dname_t *zone = knotd_mod_zone(mod);
	size_t zone_size = zone != NULL ? knot_dname_size(zone) : 0;
	qfw_instance_t *instance = calloc(1, sizeof(*instance) + zone_size);
	if (instance == NULL) {
		return NULL;
	}
	instance->mod = mod;
	instance->zone_object = zone;
	instance->position = entry->position;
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
	qfw_map_free(instance->kernel_sources);
	qfw_loaded_policy_release(instance->loaded);
	free(instance);
}

/*!
 * Tells if an instance may be the first of its section in a reload, whatever the configuration's
 * mark says: its entry loads twice on one policy, as by "zone-reload -f", or it loads again after a
 * pause.
 */
static bool is_reloaded(const qfw_instance_t *instance, const qfw_section_t *section)
{
	const qfw_instance_t *older = instance->older;
	return older != NULL && older->section == section &&
	       (older->generation == section->generation || section->burst != burst);
}

static bool take_policy(qfw_instance_t *instance, qfw_module_entry_t *entry, bool restored)
{
	qfw_section_t *section = qfw_section_get(entry->id);
	if (section == NULL) {
		return false;
	}
	if (section->budget == NULL) {
		section->threads = qfw_thread_count(instance->mod);
		section->budget = qfw_budget_new(section->threads);
	}
	if (section->top == NULL) {
		section->top = qfw_top_new(section->threads, qfw_time_now(), false);
	}
	unsigned generation = section->generation;
	if (!restored || section->loaded->policy == NULL) {
		qfw_section_load(section, instance->mod, is_reloaded(instance, section));
		section->burst = burst;
	}
	// A warning is the same for all the section's zones, so only the first one gives it.
	bool is_first = section->generation != generation;
	if (instance->zone_object != NULL &&
	    (is_first || section->loaded->state.defence.prsd_stats != NULL)) {
		qfw_module_entry_t global = qfw_module_list_global(instance->mod);
		entry->order.behind_proxy |= is_first && global.order.behind_proxy;
		entry->forwarded |= global.forwarded;
	}
	const qfw_policy_t *policy = section->loaded->policy;
	if (is_first && instance->zone_object != NULL && policy != NULL && policy->forwards &&
	    !qfw_policy_forwards_in_zones(policy)) {
		knotd_mod_log(instance->mod, LOG_WARNING, QFW_NOT_FORWARDING_WARNING);
	}
	instance->forwarded = entry->forwarded;
	instance->section = section;
	instance->generation = section->generation;
	instance->loaded = qfw_loaded_policy_hold(section->loaded);
	bool busy = instance->zone_object == NULL || section->instances < BUSY_ZONES;
	return section->budget != NULL && section->top != NULL &&
	       qfw_loaded_policy_resume(instance->loaded, &(qfw_error_t){ "" }) &&
	       qfw_counters_init(&instance->counters, instance->mod, busy);
}

static bool attach(qfw_instance_t *instance)
{
	const knot_dname_t *zone = instance->zone_object;
	instance->kernel_sources = qfw_offload_prepare(instance, instance->loaded->policy);
	if (!(zone != NULL ? qfw_zone_overrides_add(zone) : qfw_handover_begin(instance))) {
		return false;
	}
	if (!qfw_service_attach(instance, idle)) {
		if (zone != NULL) {
			qfw_zone_overrides_remove(zone);
		} else {
			qfw_handover_end(true);
		}
		return false;
	}
	instance->section->instances++;
	return true;
}

qfw_instance_t *qfw_loader_load(knotd_mod_t *mod, bool restored)
{
	qfw_module_entry_t entry;
	qfw_instance_t *instance =
		qfw_module_list_find(mod, &entry) ? instance_new(mod, &entry) : NULL;
	if (instance == NULL) {
		return NULL;
	}
	enter();
	if (!restored) {
		sweep(qfw_time_now());
	}
	qfw_unused_tell();
	bool is_indexed = qfw_instance_index_add(instance);
	if (!is_indexed || !take_policy(instance, &entry, restored) || !attach(instance)) {
		if (is_indexed) {
			qfw_instance_index_remove(instance);
		}
		instance_free(instance);
		instance = NULL;
	} else if (!restored) {
		qfw_audit_load(instance);
	}
	const qfw_policy_t *policy = instance != NULL ? instance->loaded->policy : NULL;
	bool needs_response = policy != NULL && policy->needs_response;
	bool forwards = policy != NULL && policy->forwards;
	leave();
	if (instance != NULL) {
		qfw_module_list_warn(mod, &entry, needs_response, forwards);
	}
	return instance;
}

/*! Only the section and a global instance that never served hold the policy of a failed reload. */
static bool was_rejected(const qfw_instance_t *instance)
{
	const qfw_section_t *section = instance->section;
	return instance->zone_object == NULL && instance->newer == NULL && section->instances > 1 &&
	       instance->loaded == section->loaded && section->loaded->references == 2;
}

void qfw_loader_unload(qfw_instance_t *instance)
{
	enter();
	if (was_rejected(instance)) {
		qfw_section_revert(instance->section, instance->mod, instance->previous->loaded);
	}
	qfw_handover_end(instance->zone_object == NULL);
	// After the handover, so that a slow upstream does not hold the new policy back.
	qfw_late_wait_for(instance);
	qfw_audit_unload(instance);
	if (instance->zone_object != NULL) {
		qfw_zone_overrides_remove(instance->zone_object);
	}
	qfw_service_detach(instance);
	qfw_instance_index_remove(instance);
	if (--instance->section->instances == 0) {
		qfw_loaded_policy_pause(instance->section->loaded);
	}
	instance->section->touched = qfw_time_now();
	instance_free(instance);
	leave();
}

void qfw_loader_count_failure(knotd_mod_t *mod, bool starts)
{
	bool is_global = knotd_mod_zone(mod) == NULL;
	enter();
	qfw_handover_count_failure(is_global, starts ? 1 : -1);
	if (!starts) {
		qfw_handover_end(is_global);
	}
	leave();
}
