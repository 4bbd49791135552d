// SPDX-License-Identifier: GPL-3.0-or-later

/*! Giving a query the answer of an upstream server, in the place of knotd's own. */

#pragma once

#include "module/query/context.h"

/*!
 * At the END stage, when no other module can object any more: writes the answer over whatever the
 * packet holds, and tells where it is from. Or else puts the reply off, and closes the context.
 *
 * With `is_shared`, other policies are to judge the response too, so it cannot be put off.
 * Returns the state for qfw_reply_finish().
 */
knotd_state_t qfw_forward(knot_pkt_t *pkt, knotd_qdata_t *qdata, qfw_query_ctx_t *ctx,
                          bool is_shared, qfw_response_t *response);
