// SPDX-License-Identifier: GPL-3.0-or-later

/*! Reading the sections of knot.conf that are Knot's own. */

#pragma once

#include "lib/base/error.h"
#include "module/knotd/api.h"

/*!
 * Short of memory, knotd returns an item as unset, which for a rule would mean "no rule". It may
 * log that, so errno need not be ENOMEM any more. Clear errno first.
 */
bool qfw_conf_was_lost(const knotd_conf_t *values);

/*! knotd_conf(), but an item that is lost for lack of memory is logged, and has no default. */
knotd_conf_t qfw_conf_get(knotd_mod_t *mod, const yp_name_t *section, const yp_name_t *item,
                          const knotd_conf_t *id);

/*! The same for knotd_conf_zone(). */
knotd_conf_t qfw_conf_get_zone(knotd_mod_t *mod, const yp_name_t *item, const knot_dname_t *zone);

bool qfw_conf_wildcard_listener(knotd_mod_t *mod);

bool qfw_conf_echoes_subnets(knotd_mod_t *mod);

/*! Finds out if knotd serves DNS on a UNIX stream socket. Returns false without memory. */
bool qfw_conf_listens_on(knotd_mod_t *mod, const char *path, bool *is_found);

/*! Tells if a zone is in the configuration by name, as catalog members are not. */
bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone);

/*! The same for the service thread, in the configuration in force. */
bool qfw_conf_look_up_zone(const knot_dname_t *zone, bool *is_found, qfw_error_t *err);

/*! Writes the path of the control socket in knotd's `rundir`. Without memory it writes nothing. */
void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size);
