// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/handover.h"

#include <pthread.h>
#include <stdlib.h>
#include <urcu.h>

#include "module/load/instance_index.h"
#include "module/query/select.h"
#include "module/service/service.h"

static qfw_handover_t *handovers;
static int failed_loads, failed_global_loads;

static bool note_override(qfw_instance_t *instance, void *overrides)
{
	if (instance->zone_object == NULL) {
		return true;
	}
	uint64_t *hash = qfw_array_push(overrides, sizeof(*hash));
	if (hash != NULL) {
		*hash = qfw_handover_hash(instance->zone);
	}
	return hash != NULL;
}

static void handover_free(qfw_handover_t *handover)
{
	qfw_loaded_policy_release(handover->loaded);
	qfw_array_clear(&handover->overrides);
	free(handover);
}

bool qfw_handover_begin(qfw_instance_t *global)
{
	// Without an older instance, no unload is sure to come and end the handover.
	if (global->older == NULL && failed_global_loads == 0) {
		return true;
	}
	qfw_handover_t *handover = calloc(1, sizeof(*handover));
	if (handover == NULL) {
		return false;
	}
	if (!qfw_instance_index_each(note_override, &handover->overrides)) {
		handover_free(handover);
		return false;
	}
	if (handover->overrides.count > 0) {
		qsort(handover->overrides.items, handover->overrides.count, sizeof(uint64_t),
		      qfw_handover_compare);
	}
	handover->instance = global;
	handover->thread = pthread_self();
	bool is_known = global->older != NULL && failed_loads == 0;
	handover->loaded = is_known ? qfw_loaded_policy_hold(global->older->loaded) :
	                              qfw_loaded_policy_unavailable();
	handover->next = handovers;
	handovers = handover;
	global->handover = handover;
	return true;
}

void qfw_handover_count_failure(bool is_global, int change)
{
	failed_loads += change;
	failed_global_loads += is_global ? change : 0;
}

/*! A zone-restore unloads too, on a thread of its own and at any time. */
static bool zones_have_switched(const qfw_handover_t *handover)
{
	return !QFW_KNOTD_SWITCHES_SINGLY && pthread_equal(handover->thread, pthread_self());
}

void qfw_handover_end(bool is_global)
{
	for (qfw_handover_t **link = &handovers; *link != NULL;) {
		qfw_handover_t *handover = *link;
		if (!is_global && !zones_have_switched(handover)) {
			link = &handover->next;
			continue;
		}
		qfw_service_offload(NULL);
		*link = handover->next;
		handover->instance->handover = NULL;
		synchronize_rcu();
		handover_free(handover);
	}
}
