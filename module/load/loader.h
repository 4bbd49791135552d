// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The way into everything that checks, loads and unloads share.
 *
 * They take one lock here, as a zone-restore loads modules on a thread of its own. Workers
 * never take it.
 */

#pragma once

#include "module/shared/instance.h"

bool qfw_loader_check(knotd_conf_check_args_t *args, qfw_error_t *err);

/*!
 * Returns NULL only if the system is out of memory or threads.
 *
 * A `restored` zone gets the policy that is running, whatever the files now hold.
 */
qfw_instance_t *qfw_loader_load(knotd_mod_t *mod, bool restored);

void qfw_loader_unload(qfw_instance_t *instance);

/*! Tells that an entry whose load has failed starts or ceases to refuse every query. */
void qfw_loader_count_failure(knotd_mod_t *mod, bool starts);
