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

/*! What the list of modules says about an instance. */
typedef struct {
	char id[YP_MAX_ID_LEN + 1];
	unsigned position;    /*!< Among the firewalls of the list. */
	bool behind_proxy;    /*!< A mod-dnsproxy earlier in the list forwards every query. */
	bool before_fallback; /*!< One later in the list forwards what knotd cannot answer. */
} qfw_listing_t;

/*! Returns the options that the section sets, as a map in the arena. */
const qfw_node_t *qfw_conf_read(qfw_conf_t conf, qfw_arena_t *arena, qfw_error_t *err);

/*! Finds the instance in its list. Call it exactly once in each load. */
bool qfw_conf_locate(knotd_mod_t *mod, qfw_listing_t *listing);

/*! Tells if a global mod-dnsproxy forwards every query, before any zone's modules see it. */
bool qfw_conf_global_proxy(knotd_mod_t *mod);

bool qfw_conf_wildcard_listener(knotd_mod_t *mod);

/*! Tells if a zone is in the configuration by name, as catalog members are not. */
bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone);

/*! Tells if such a zone no longer has a firewall in a position of its list. */
bool qfw_conf_has_dropped(knotd_mod_t *mod, const knot_dname_t *zone, unsigned position);

/*! Writes the path of the control socket in knotd's `rundir`. */
void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size);

/*! Hands an error to knotd, and returns the code that fails the check. */
int qfw_conf_reject(knotd_conf_check_args_t *args, const qfw_error_t *err);
