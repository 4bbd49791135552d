// SPDX-License-Identifier: GPL-3.0-or-later

/*! The module's view of knot.conf. */

#pragma once

#include "lib/policy/settings.h"
#include "module/knotd.h"

/*! The schema of a section, made from the table of options when the module is opened. */
extern yp_item_t qfw_conf_schema[];

/*! Where a section is read from: a check in progress, or else an instance being loaded. */
typedef struct {
	knotd_conf_check_args_t *args;
	knotd_mod_t *mod;
} qfw_conf_t;

/*! Returns the options that the section sets, as a map in the arena. */
const qfw_node_t *qfw_conf_read(qfw_conf_t conf, qfw_arena_t *arena, qfw_error_t *err);

/*! knotd_conf(), but an item that is lost for lack of memory is logged, and has no default. */
knotd_conf_t qfw_conf_get(knotd_mod_t *mod, const yp_name_t *section, const yp_name_t *item,
                          const knotd_conf_t *id);

/*! The same for knotd_conf_zone(). */
knotd_conf_t qfw_conf_get_zone(knotd_mod_t *mod, const yp_name_t *item, const knot_dname_t *zone);

bool qfw_conf_wildcard_listener(knotd_mod_t *mod);

/*! Tells if a zone is in the configuration by name, as catalog members are not. */
bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone);

/*! The same for the service thread, in the configuration in force. Fails for lack of memory. */
bool qfw_conf_look_up_zone(const knot_dname_t *zone, bool *is_found);

/*! Writes the path of the control socket in knotd's `rundir`. Without memory it writes nothing. */
void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size);

/*! Hands an error to knotd, and returns the code that fails the check. */
int qfw_conf_reject(knotd_conf_check_args_t *args, const qfw_error_t *err);
