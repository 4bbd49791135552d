// SPDX-License-Identifier: GPL-3.0-or-later

/*! The DNS messages that the readers find in a capture, and what they leave out. */

#pragma once

#include "lib/base/clock.h"
#include "lib/net/addr.h"

typedef struct {
	qfw_time_t time; /*!< Since 1970. */
	qfw_addr_t client;
	qfw_addr_t server;
	uint16_t client_port;
	uint16_t server_port;
	uint8_t proto;
	bool is_response;
	bool may_be_repeat; /*!< A query that dnstap stored with its response, and perhaps before.
	                     */
	const uint8_t *wire;
	size_t size;
} qfw_captured_t;

typedef enum {
	QFW_SKIP_NOT_IP,
	QFW_SKIP_NOT_DNS,
	QFW_SKIP_ELSEWHERE,
	QFW_SKIP_FRAGMENT,
	QFW_SKIP_CUT_SHORT,
	QFW_SKIP_DAMAGED,
	QFW_SKIP_TCP_GAP,
	QFW_SKIP_PROXIED,
	QFW_SKIP_NOT_QUERY,
	QFW_SKIP_LONE_RESPONSE,
	QFW_SKIP_COUNT,
} qfw_skip_t;

/*! Says which messages are wanted, and takes them. */
typedef struct {
	uint16_t port;                  /*!< The server's, in a packet capture. */
	const qfw_addr_t *destinations; /*!< The server's addresses. With none, any will do. */
	size_t destination_count;
	void (*take)(const qfw_captured_t *message, void *ctx);
	void *ctx;
	uint64_t skipped[QFW_SKIP_COUNT];
} qfw_sink_t;

/*! Hands a message on if it is a query to the server or its response, or counts it as skipped. */
void qfw_sink_offer(qfw_sink_t *sink, const qfw_captured_t *message);

const char *qfw_skip_name(qfw_skip_t skip);

/*! Says what was skipped, and what to do about it. */
const char *qfw_skip_text(qfw_skip_t skip);

/*! Takes the time from a capture, which may hold any number. */
qfw_time_t qfw_captured_time(uint64_t seconds, uint64_t nanoseconds);
