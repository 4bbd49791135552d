// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "module/knotd/api.h"

/*!
 * Writes an NXDOMAIN reply over whatever the packet holds, at the END stage.
 *
 * knotd's own error replies cannot have AA or the SOA, without which resolvers do not cache
 * the answer. The reply gets the OPT record of `qdata`, and TSIG if knotd has verified the query.
 */
bool qfw_nxdomain_write(knot_pkt_t *pkt, knotd_qdata_t *qdata);
