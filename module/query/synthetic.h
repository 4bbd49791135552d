// SPDX-License-Identifier: GPL-3.0-or-later

/*! The replies that hold records, which knotd's own error replies cannot. */

#pragma once

#include "module/knotd/api.h"

/*!
 * Writes a reply over whatever the packet holds, at the END stage.
 *
 * It is the CNAME of `ecs-refusal`, or else a negative answer with the RCODE of `qdata`. That has
 * AA and the SOA, without which resolvers do not cache it; for an upstream's name, only AA. Either
 * gets the OPT record of `qdata`, and TSIG if knotd has verified the query.
 */
bool qfw_synthetic_write(knot_pkt_t *pkt, knotd_qdata_t *qdata, bool has_cname,
                         bool is_for_upstream);

/*! Seconds for which a resolver remembers that a subnet is refused. */
#define QFW_CNAME_TTL 60

/*! Makes the name that the CNAME points to, and returns its size. `zone` may be NULL. */
size_t qfw_synthetic_target(const knot_dname_t *zone, const knot_dname_t *name,
                            knot_dname_storage_t target);
