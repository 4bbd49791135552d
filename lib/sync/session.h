// SPDX-License-Identifier: GPL-3.0-or-later

/*! One connection to one NATS server, through libnats. Every call may block. */

#pragma once

#include "lib/sync/config.h"

typedef struct qfw_session qfw_session_t;

typedef struct {
	char *text;    /*!< To free(). NULL if nothing came that could be a message. */
	bool is_unfit; /*!< One came that is too long. */
	bool is_muted; /*!< The server has turned a message of ours down. */
	uint64_t lost; /*!< Messages that found no room since the last delivery. */
} qfw_delivery_t;

/*! Connects and subscribes. The channel must last as long as the session. */
qfw_session_t *qfw_session_open(const qfw_broker_t *broker, const char *channel, qfw_error_t *err);

/*! Takes NULL. */
void qfw_session_close(qfw_session_t *session);

/*! Returns false if the connection is lost, like the next. */
bool qfw_session_send(qfw_session_t *session, const char *text, qfw_error_t *err);

bool qfw_session_receive(qfw_session_t *session, unsigned wait_ms, qfw_delivery_t *delivery,
                         qfw_error_t *err);
