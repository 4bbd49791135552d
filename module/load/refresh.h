// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Putting changed lists and databases in force without a reload, for `watch-files` and for
 * `qfirewall update`. The policy is compiled again from the settings that it has, and all its
 * instances switch to it. Every function but qfw_refresh_compile() needs the loader's lock.
 */

#pragma once

#include "module/shared/instance.h"

typedef struct {
	qfw_section_t *section;
	qfw_loaded_policy_t *old;
	unsigned asked;
	qfw_digest_t files_mark;
	qfw_policy_t *policy; /*!< The new one, or NULL with `err`. */
	qfw_error_t err;
} qfw_refresh_t;

/*! Looks at the files now and then. Returns true if qfw_refresh_begin() has work. */
bool qfw_refresh_is_due(qfw_time_t now);

/*! Takes on one section, or returns false if none is due. */
bool qfw_refresh_begin(qfw_refresh_t *job);

/*!
 * It may take seconds. A zone-restore must not wait for that, since the zone has no hooks while its
 * modules load again.
 */
void qfw_refresh_compile(qfw_refresh_t *job);

/*!
 * `replaced` gets a pointer for each reference to a loaded policy that is to be released, once no
 * worker can still be using it.
 */
void qfw_refresh_end(qfw_refresh_t *job, qfw_array_t *replaced);
