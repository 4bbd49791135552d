// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the lists of modules in knot.conf say about an instance and about its neighbours. */

#pragma once

#include "lib/control/placement.h"
#include "module/knotd/api.h"

/*! The entry of `global-module`, or of a zone's `module`, that an instance was loaded for. */
typedef struct {
	char id[YP_MAX_ID_LEN + 1];
	unsigned position; /*!< Among the firewalls of the list. */
	qfw_order_t order;
	bool has_rrl; /*!< In the same list. */
	/*! A bit for each of knotd's own RCODEs that a proxy replaces before the END hook. */
	uint16_t forwarded;
} qfw_module_entry_t;

/*! Finds the instance in its list. Call it exactly once in each load. */
bool qfw_module_list_find(knotd_mod_t *mod, qfw_module_entry_t *entry);

/*! Call it in each unload: knotd 3.5 gives a list up halfway if another module fails to load. */
void qfw_module_list_rewind(void);

/*! Returns what the global proxies mean for a zone's instance, which comes after them all. */
qfw_module_entry_t qfw_module_list_global(knotd_mod_t *mod);

/*! The entries of `global-module` up to its first firewall. */
typedef struct {
	bool has_firewall;
	bool has_cookies;
	bool has_proxy; /*!< One that forwards a query before the firewall has seen it. */
} qfw_module_front_t;

/*! Fails without memory. It logs nothing, so any handle will do. */
bool qfw_module_list_front(knotd_mod_t *mod, qfw_module_front_t *front);

/*! Tells if a zone in knot.conf no longer has a firewall in a position of its list. */
bool qfw_module_list_is_dropped(knotd_mod_t *mod, const knot_dname_t *zone, unsigned position);

/*! Logs a warning for each way in which the order of the list defeats the policy. */
void qfw_module_list_warn(knotd_mod_t *mod, const qfw_module_entry_t *entry, bool needs_response,
                          bool forwards);
