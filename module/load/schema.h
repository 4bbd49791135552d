// SPDX-License-Identifier: GPL-3.0-or-later

/*! The module's own section of knot.conf: its items, and reading their values. */

#pragma once

#include "lib/policy/settings.h"
#include "module/knotd/api.h"

/*! The schema of a section, made from the table of options when the module is opened. */
extern yp_item_t qfw_schema[];

/*! Where a section is read from: a check in progress, or else an instance being loaded. */
typedef struct {
	knotd_conf_check_args_t *args;
	knotd_mod_t *mod;
} qfw_conf_source_t;

/*! Returns the options that the section sets, as a map in the arena. */
const qfw_node_t *qfw_schema_read(qfw_conf_source_t conf, qfw_arena_t *arena, qfw_error_t *err);

/*! Hands an error to knotd, and returns the code that fails the check. */
int qfw_schema_reject(knotd_conf_check_args_t *args, const qfw_error_t *err);
