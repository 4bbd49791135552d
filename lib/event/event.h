// SPDX-License-Identifier: GPL-3.0-or-later

/*! A stopped query, copied out of the worker's packet, and its log line. */

#pragma once

#include "lib/query/query.h"
#include "lib/query/verdict.h"

/*! Room for every field, with both names cut short. */
#define QFW_EVENT_MIN_LINE 352

typedef struct {
	void *origin; /*!< For the one who queues the event. */
	bool is_logged;
	bool is_traffic; /*!< It is a sample for `top --all`, and has no verdict. */
	uint32_t weight; /*!< The queries that it stands for in `top`, maybe none. */
	qfw_verdict_t verdict;
	uint32_t asn; /*!< Left unknown by qfw_event_fill(). */
	qfw_addr_t source;
	uint16_t port;
	uint16_t qtype;
	qfw_proto_t proto;
	int zone; /*!< Where the zone's name starts in `name`, or -1. */
	knot_dname_storage_t name;
} qfw_event_t;

/*! `zone` is NULL, the query's name or one above it. */
void qfw_event_fill(qfw_event_t *event, const qfw_query_t *query, const knot_dname_t *zone,
                    const qfw_verdict_t *verdict);

/*! Writes the line. Names are cut short to fit `size`, which is at least QFW_EVENT_MIN_LINE. */
void qfw_event_text(const qfw_event_t *event, char *out, size_t size);
