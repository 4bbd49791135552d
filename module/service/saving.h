// SPDX-License-Identifier: GPL-3.0-or-later

/*! When a policy's state is read from its `state-dir`, and when it is written there. */

#pragma once

#include "module/shared/instance.h"

/*! For the loader, with a section's first policy. A failure only costs a warning. */
void qfw_saving_restore(knotd_mod_t *mod, const char *id, const qfw_loaded_policy_t *loaded);

/*! Saves if a block has changed, or a while after more sources have become known. Returns false
 * while the file cannot be written. Needs the service's lock, like the next. */
bool qfw_saving_check(const qfw_instance_t *instance, qfw_time_t now);

/*! Saves in any case, for a section's last instance. */
void qfw_saving_finish(const qfw_instance_t *instance, qfw_time_t now);
