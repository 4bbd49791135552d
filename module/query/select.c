// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/select.h"

#include <stdlib.h>

#include "module/shared/zone_overrides.h"

QFW_NOINLINE static bool had_own_policy(const qfw_handover_t *handover, const knot_dname_t *zone)
{
	if (zone == NULL || handover->overrides.count == 0) {
		return false;
	}
	uint64_t hash = qfw_handover_hash(zone);
	return bsearch(&hash, handover->overrides.items, handover->overrides.count, sizeof(hash),
	               qfw_handover_compare);
}

const qfw_loaded_policy_t *qfw_select_policy(const qfw_instance_t *instance, knotd_qdata_t *qdata)
{
	if (instance->zone_object != NULL) {
		return instance->loaded;
	}
	const qfw_handover_t *handover =
		atomic_load_explicit(&instance->handover, memory_order_acquire);
	if (handover == NULL && !qfw_zone_overrides_any()) {
		return instance->loaded;
	}
	const knot_dname_t *zone = knotd_qdata_zone_name(qdata);
	if (zone != NULL && qfw_zone_overrides_has(zone)) {
		return NULL;
	}
	if (QFW_UNLIKELY(handover != NULL) && !had_own_policy(handover, zone)) {
		return handover->loaded;
	}
	return instance->loaded;
}
