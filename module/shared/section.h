// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What belongs to the id of a `mod-qfirewall` section and outlives reloads: its last good policy,
 * its log budget and its latest refusals.
 */

#pragma once

#include "lib/event/budget.h"
#include "lib/event/top.h"
#include "module/shared/loaded_policy.h"

typedef struct qfw_section {
	struct qfw_section *next;
	char *id;
	qfw_budget_t *budget;
	qfw_top_t *top;

	/*! Kept from the check to the load, which then finds its tables in the cache. */
	qfw_policy_t *checked;
	qfw_loaded_policy_t *loaded;
	unsigned generation; /*!< Counts the attempts to load a policy. */
	uintptr_t conf_mark; /*!< Of the configuration last read, or 0 to read it again. */

	unsigned burst; /*!< The loader's own. */
	size_t instances;
	qfw_time_t touched;
	size_t served_index; /*!< The service's own. */
} qfw_section_t;
