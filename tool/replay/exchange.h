// SPDX-License-Identifier: GPL-3.0-or-later

/*! Works out from a recorded query and response what the module would have been told. */

#pragma once

#include <libknot/mm_ctx.h>

#include "lib/query/query.h"
#include "tool/replay/pairing.h"

typedef enum {
	QFW_ENDING_ANSWER,
	QFW_ENDING_UNKNOWN, /*!< The response is missing, or a firewall has replaced it. */
	QFW_ENDING_TSIG_ERROR,
	QFW_ENDING_BAD_COOKIE,
} qfw_ending_t;

typedef struct {
	const qfw_pair_t *pair;
	/*! Without what depends on the policy: the zone, and `has_exempt_key`. */
	qfw_query_t query;
	bool is_malformed;
	const knot_dname_t *key; /*!< The TSIG key, unless the server rejected the signature. */

	bool has_read_response;
	qfw_ending_t ending;
	qfw_response_t response;
	const knot_dname_t *apex; /*!< The owner of the SOA in an authoritative response. */
	knot_dname_storage_t apex_storage;
	knot_dname_storage_t key_storage;

	/*! The packets live here until the next query. */
	knot_mm_t memory;
	uint8_t *space;
	size_t used;
} qfw_exchange_t;

bool qfw_exchange_init(qfw_exchange_t *exchange);

/*! Returns false without memory. */
bool qfw_exchange_read(qfw_exchange_t *exchange, const qfw_pair_t *pair);

/*! Fills in `ending`, `response` and `apex`, which many policies do without. */
void qfw_exchange_read_response(qfw_exchange_t *exchange);

void qfw_exchange_clear(qfw_exchange_t *exchange);

/*! Returns an answer that has been read, as Knot's own or as an upstream server's. */
qfw_response_t qfw_exchange_response(qfw_exchange_t *exchange, bool is_forwarded);
