// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Putting changed lists and databases in force without a reload, for `watch-files` and for
 * `qfirewall update`. The policy is compiled again from the settings that it has, and all its
 * instances switch to it. Every function needs the loader's lock.
 */

#pragma once

#include "module/shared/instance.h"

/*! Looks at the files now and then. Returns true if qfw_refresh_next() has work. */
bool qfw_refresh_is_due(qfw_time_t now);

/*!
 * Refreshes one section, or returns false if none is due. It may take seconds.
 *
 * `replaced` gets a pointer for each reference to a loaded policy that is to be released, once no
 * worker can still be using it.
 */
bool qfw_refresh_next(qfw_array_t *replaced);
