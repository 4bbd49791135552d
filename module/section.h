// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What belongs to a section id and outlives reloads: its last good policy, its log budget and its
 * latest refusals.
 *
 * Every function needs the registry's lock.
 */

#pragma once

#include "lib/event/budget.h"
#include "lib/event/top.h"
#include "module/conf.h"
#include "module/edition.h"

typedef struct qfw_section {
	struct qfw_section *next;
	char *id;
	qfw_budget_t *budget;
	qfw_top_t *top;

	/*! Kept from the check to the load, which then finds its tables in the cache. */
	qfw_policy_t *checked;
	qfw_edition_t *edition;
	unsigned generation; /*!< Counts the attempts to make an edition. */
	uintptr_t conf_mark; /*!< Of the configuration last read, or 0 to read it again. */

	unsigned burst; /*!< The registry's own. */
	size_t instances;
	qfw_time_t touched;
	size_t served_index; /*!< The service's own. */
} qfw_section_t;

/*! Finds or makes a section. Returns NULL without memory. */
qfw_section_t *qfw_section_get(const char *id);

/*! Compiles the section that knotd is checking. Nothing that serves queries changes. */
bool qfw_section_check(qfw_section_t *section, knotd_conf_check_args_t *args, qfw_error_t *err);

/*!
 * Brings `edition` up to date for an instance that is loading, and logs what came of it.
 *
 * knotd loads an instance for each zone, and only the first in a reload compiles. `force`
 * compiles in any case. If that fails, the last good edition stays.
 */
void qfw_section_load(qfw_section_t *section, knotd_mod_t *mod, bool force);

/*! Goes back to an edition that is serving, since knotd has given up the reload. */
void qfw_section_revert(qfw_section_t *section, knotd_mod_t *mod, qfw_edition_t *edition);

/*!
 * Frees the sections that have had no instance and no check since the given time.
 *
 * Those that were checked and not yet loaded go only if `checked_too`.
 */
void qfw_sections_sweep(qfw_time_t before, bool checked_too);
