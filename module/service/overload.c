// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/overload.h"

#include <inttypes.h>

#include "module/knotd/private.h"
#include "module/shared/workers.h"

/*! The thread wakes a little early or late, and a step is not to take three of its rounds. */
#define LEEWAY (10 * QFW_MILLISECOND)

static void step(const qfw_instance_t *instance, qfw_strain_t strain, qfw_time_t now)
{
	const qfw_settings_t *settings = &instance->loaded->policy->settings;
	qfw_overload_t *overload = instance->loaded->state.overload;
	const qfw_governor_t *governor = &overload->governor;
	qfw_time_t since = governor->since;
	if (!qfw_overload_step(overload, settings->flood_capacity_qps, strain, now)) {
		return;
	}
	const char *dry_run = settings->dry_run ? " dry-run=on" : "";
	if (governor->is_overloaded) {
		qfw_knotd_log(instance->mod, LOG_WARNING,
		              "overload=started qps=%.0f capacity=%.0f known=%u%s",
		              governor->arriving, governor->capacity,
		              (unsigned)overload->trust.known, dry_run);
	} else {
		qfw_knotd_log(instance->mod, LOG_NOTICE, "overload=ended duration=%" PRIu64 "%s",
		              (now - since) / QFW_SECOND, dry_run);
	}
}

void qfw_overload_govern(const qfw_array_t *served, qfw_time_t now)
{
	static qfw_time_t stepped;
	static qfw_strain_t strain;
	bool is_due = now - stepped + LEEWAY >= QFW_GOVERNOR_STEP;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, served) {
		const qfw_overload_t *overload = (*instance)->loaded->state.overload;
		// A new one starts counting at once, so that it misses no query.
		if (overload == NULL || !(is_due || overload->governor.reading_count == 0)) {
			continue;
		}
		if (is_due && stepped != now) {
			stepped = now;
			strain = qfw_workers_strain(now);
		}
		step(*instance, strain, now);
	}
}
