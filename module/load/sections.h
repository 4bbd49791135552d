// SPDX-License-Identifier: GPL-3.0-or-later

/*! Compiling the sections, and keeping them by id. Every function needs the loader's lock. */

#pragma once

#include "module/knotd/api.h"
#include "module/shared/section.h"

/*! Finds or makes a section. Returns NULL without memory. */
qfw_section_t *qfw_section_get(const char *id);

/*! Compiles the section that knotd is checking. Nothing that serves queries changes. */
bool qfw_section_check(qfw_section_t *section, knotd_conf_check_args_t *args, qfw_error_t *err);

/*!
 * Brings `loaded` up to date for an instance that is loading, and logs what came of it.
 *
 * knotd loads an instance for each zone, and only the first in a reload compiles. `force`
 * compiles in any case. If that fails, the last good policy stays.
 */
void qfw_section_load(qfw_section_t *section, knotd_mod_t *mod, bool force);

/*! Goes back to a policy that is serving, since knotd has given up the reload. */
void qfw_section_revert(qfw_section_t *section, knotd_mod_t *mod, qfw_loaded_policy_t *loaded);

/*! The others follow by `next`. */
qfw_section_t *qfw_sections_first(void);

/*!
 * Frees the sections that have had no instance and no check since the given time.
 *
 * Those that were checked and not yet loaded go only if `checked_too`.
 */
void qfw_sections_sweep(qfw_time_t before, bool checked_too);
