// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The way into everything that checks, loads and unloads share.
 *
 * They take one lock here, as a zone-restore loads modules on a thread of its own. Workers
 * never take it.
 */

#pragma once

#include "module/instance.h"

bool qfw_registry_check(knotd_conf_check_args_t *args, qfw_error_t *err);

/*!
 * Returns NULL only if the system is out of memory or threads.
 *
 * A `restored` zone gets the policy that is running, whatever the files now hold.
 */
qfw_instance_t *qfw_registry_load(knotd_mod_t *mod, bool restored);

void qfw_registry_unload(qfw_instance_t *instance);

/*! Tells that a place whose load has failed starts or ceases to refuse every query. */
void qfw_registry_stand_in(knotd_mod_t *mod, bool starts);
