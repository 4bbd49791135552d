// SPDX-License-Identifier: GPL-3.0-or-later

/*! Collecting what an XDP program has counted and sampled. Nothing that it has written is trusted.
 */

#pragma once

#include "lib/event/event.h"
#include "lib/kernel/layout.h"
#include "lib/policy/state.h"

/*! Set the first two members and zero the rest. */
typedef struct {
	qfw_kernel_output_t *outputs;
	size_t count;
	uint64_t stopped[QFW_RINGS]; /*!< Up to the last harvest, like the next. */
	uint64_t shed[QFW_STANDINGS];
} qfw_harvest_t;

typedef struct {
	/*! Is told first how many more queries were stopped for a reason. */
	void (*count)(qfw_reason_t reason, uint64_t amount, void *ctx);
	/*! Then gets samples of them, whose weights add up to that. They lack their zone. */
	void (*sample)(qfw_event_t *event, void *ctx);
	void *ctx;
} qfw_reaper_t;

/*! Hands over all that is new. The policy names the samples' views and countries, if there is one.
 */
void qfw_harvest(qfw_harvest_t *harvest, const qfw_policy_t *policy, const qfw_reaper_t *reaper);

/*! Tells `flood-defence`, unless that is NULL, how many more queries were shed. */
void qfw_harvest_shed(qfw_harvest_t *harvest, qfw_overload_t *overload);
