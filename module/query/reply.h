// SPDX-License-Identifier: GPL-3.0-or-later

/*! Carrying out a verdict in a way that the modules after this one cannot undo. */

#pragma once

#include "lib/query/verdict.h"
#include "module/knotd/api.h"

/*! The MAC of a signed query, which knotd overwrites when it signs the answer. */
typedef struct {
	uint8_t bytes[QFW_MAC_SIZE];
} qfw_request_mac_t;

/*! At the BEGIN stage: stops the query. Returns the state for knotd. */
knotd_state_t qfw_reply_stop(knotd_qdata_t *qdata, qfw_action_t action);

/*! Asks for at least this ECS scope, if knotd echoes the option. */
void qfw_reply_scope(knotd_qdata_t *qdata, uint8_t scope);

/*! Returns the longest that any instance has asked for. */
uint8_t qfw_reply_needed_scope(const knotd_qdata_t *qdata);

/*! At the BEGIN stage: keeps what qfw_reply_replace() will need. */
void qfw_reply_keep_mac(const knotd_qdata_t *qdata, qfw_request_mac_t *mac);

/*! At the END stage: tells if a response is going out that no firewall or TSIG error has made. */
bool qfw_reply_is_answer(knotd_state_t state, const knot_pkt_t *pkt, const knotd_qdata_t *qdata);

/*! At the END stage: tells if any module has dropped the query. */
bool qfw_reply_is_dropped(knotd_state_t state, const knotd_qdata_t *qdata);

/*! At the END stage: takes the answer back. Returns the state for qfw_reply_finish(). */
knotd_state_t qfw_reply_replace(knotd_qdata_t *qdata, qfw_action_t action,
                                const qfw_request_mac_t *mac);

/*! At the END stage: does what could not be done at the beginning. `is_last` says that no later
 * instance has judged the query. */
knotd_state_t qfw_reply_finish(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                               bool is_last);

typedef enum {
	QFW_SETTLED,
	QFW_SETTLED_FOR_UPSTREAM, /*!< The reply stands in for an upstream server's. */
	QFW_SETTLED_LATE,         /*!< The reply is another thread's to send. */
	QFW_SETTLEMENTS,
} qfw_settlement_t;

/*! Notes that no instance is to judge the query any more. */
void qfw_reply_settle(knotd_qdata_t *qdata, qfw_settlement_t how);

/*! At the END stage: leaves the reply to another thread. Returns the state for qfw_reply_finish().
 */
knotd_state_t qfw_reply_put_off(knotd_qdata_t *qdata);

bool qfw_reply_is_put_off(const knotd_qdata_t *qdata);

/*! Gives the RCODE and the extended error of an action, for a query that could be forwarded. */
uint8_t qfw_reply_codes(qfw_action_t action, int *ede);

/*! Tells if an instance has stopped the query, or if this is a later message of a transfer. */
bool qfw_reply_is_settled(const knotd_qdata_t *qdata);
