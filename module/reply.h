// SPDX-License-Identifier: GPL-3.0-or-later

/*! Carrying out a verdict in a way that the modules after this one cannot undo. */

#pragma once

#include "lib/policy/verdict.h"
#include "module/knotd.h"

/*! At the BEGIN stage: stops the query. Returns the state for knotd. */
knotd_state_t qfw_reply_stop(knotd_qdata_t *qdata, qfw_action_t action);

/*! At the BEGIN stage: asks for at least this ECS scope, if knotd echoes the option. */
void qfw_reply_scope(knotd_qdata_t *qdata, uint8_t scope);

/*! At the END stage: does what could not be done at the beginning. */
knotd_state_t qfw_reply_finish(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata);

/*! Tells if this is a later message of a transfer, which has been judged already. */
bool qfw_reply_continues(const knotd_qdata_t *qdata);
