// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * One query to one server, with no waiting.
 *
 * Each has a socket of its own, so the kernel gives it a random port, takes replies from that
 * server alone, and tells at once if nothing listens there.
 */

#pragma once

#include "lib/upstream/answer.h"
#include "lib/upstream/config.h"

typedef struct {
	int fd; /*!< -1 once it has ended. */
	uint16_t id;
	bool is_tcp;
	bool is_sent;
	size_t received;
	uint8_t length[2]; /*!< Of a reply over TCP. */
	uint8_t *reply;
} qfw_attempt_t;

typedef enum {
	QFW_ATTEMPT_PENDING,
	QFW_ATTEMPT_ANSWERED,
	QFW_ATTEMPT_FAILED,
	QFW_ATTEMPT_STARVED, /*!< This machine has run out of something. The server is not to blame.
	                      */
} qfw_progress_t;

/*! If it is pending, go on when the socket is readable, or writable for one that is not sent. */
qfw_progress_t qfw_attempt_start(qfw_attempt_t *attempt, qfw_upstream_address_t server,
                                 const qfw_lookup_t *lookup, bool is_tcp);

qfw_progress_t qfw_attempt_go_on(qfw_attempt_t *attempt, const qfw_lookup_t *lookup,
                                 qfw_answer_t *answer);

/*! Call it after any start. A second call does nothing. */
void qfw_attempt_end(qfw_attempt_t *attempt);
