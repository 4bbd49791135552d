// SPDX-License-Identifier: GPL-3.0-or-later

/*! Where knot.conf puts a firewall's section, and how that can defeat its policy. */

#pragma once

#include "lib/control/knot_conf.h"

#define QFW_UNUSED_WARNING                                                                         \
	"no template or zone names this section, so it stops nothing; add it to global-module "    \
	"in the template 'default', or to a zone's module"

#define QFW_WILDCARD_WARNING                                                                       \
	"dst-subnet and server_ip see 0.0.0.0 or :: for UDP queries to a wildcard listener; "      \
	"name the addresses in server.listen"

#define QFW_WILDCARD_WAITS_WARNING                                                                             \
	"upstream: this Knot cannot reply late on a wildcard listener, so UDP workers wait for the upstream; " \
	"name the addresses in server.listen"

#define QFW_NOT_FORWARDING_WARNING                                                                   \
	"upstream: a zone's policy sees no names outside the served zones, so it forwards nothing; " \
	"put it in global-module"

#define QFW_NO_SCOPE_WARNING                                                                       \
	"replies name no client subnet, so a resolver's cache serves denied clients too; set "     \
	"'edns-client-subnet: on' in the server section"

/*! What comes before and after a firewall in a list of modules. */
typedef struct {
	bool behind_firewall;
	bool behind_proxy;    /*!< A mod-dnsproxy earlier in the list forwards every query. */
	bool before_fallback; /*!< One later in the list forwards what knotd cannot answer. */
} qfw_order_t;

void qfw_order_note_proxy(qfw_order_t *order, bool is_earlier, bool is_fallback);

/*! Calls `warn` for each way in which the order defeats a policy. */
void qfw_order_warn(const qfw_order_t *order, bool needs_response,
                    void (*warn)(const char *text, void *ctx), void *ctx);

typedef struct {
	bool is_named; /*!< If only by a template that no zone takes its modules from. */
	bool is_global;
	bool is_in_zone;   /*!< The members of a catalog count. */
	qfw_order_t order; /*!< Of all the lists in force together. */
} qfw_placement_t;

/*! Returns an array for free(), in the order of the firewall's entries. NULL without memory. */
qfw_placement_t *qfw_placements(const qfw_knot_conf_t *conf);
