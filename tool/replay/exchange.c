// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/exchange.h"

#include <libknot/libknot.h>
#include <stdlib.h>

/*! Enough for two messages of 64 KiB that are full of tiny records. */
#define SPACE (8 << 20)
#define ALIGNMENT 16

static void *allocate(void *ctx, size_t size)
{
	qfw_exchange_t *exchange = ctx;
	size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
	if (size > SPACE - exchange->used) {
		return NULL;
	}
	exchange->used += size;
	return exchange->space + exchange->used - size;
}

bool qfw_exchange_init(qfw_exchange_t *exchange)
{
	exchange->memory = (knot_mm_t){ .ctx = exchange, .alloc = allocate };
	exchange->space = malloc(SPACE);
	return exchange->space != NULL;
}

void qfw_exchange_clear(qfw_exchange_t *exchange)
{
	free(exchange->space);
}

static bool has_server_cookie(const knot_pkt_t *packet)
{
	const uint8_t *cookie = knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_COOKIE);
	return cookie != NULL && knot_edns_opt_get_length(cookie) > KNOT_EDNS_COOKIE_CLNT_SIZE;
}

static bool is_from_firewall(const knot_pkt_t *response)
{
	uint8_t *error = knot_pkt_edns_option(response, KNOT_EDNS_OPTION_EDE);
	if (error != NULL && knot_edns_opt_get_length(error) >= sizeof(uint16_t)) {
		uint16_t code = knot_wire_read_u16(knot_edns_opt_get_data(error));
		if (code == KNOT_EDNS_EDE_BLOCKED || code == KNOT_EDNS_EDE_PROHIBITED) {
			return true;
		}
	}
	// Knot's own truncated answers are authoritative.
	return knot_wire_get_tc(response->wire) && !knot_wire_get_aa(response->wire) &&
	       knot_wire_get_ancount(response->wire) + knot_wire_get_nscount(response->wire) == 0;
}

static qfw_ending_t ending_of(const knot_pkt_t *response)
{
	if (response->tsig_rr != NULL &&
	    knot_wire_get_rcode(response->wire) == KNOT_RCODE_NOTAUTH &&
	    knot_tsig_rdata_error(response->tsig_rr) != KNOT_RCODE_NOERROR) {
		return QFW_ENDING_TSIG_ERROR;
	}
	if (knot_pkt_ext_rcode(response) == KNOT_RCODE_BADCOOKIE) {
		return QFW_ENDING_BAD_COOKIE;
	}
	return is_from_firewall(response) ? QFW_ENDING_UNKNOWN : QFW_ENDING_ANSWER;
}

static const knot_dname_t *find_apex(qfw_exchange_t *exchange, const knot_pkt_t *response)
{
	for (size_t i = 0; knot_wire_get_aa(response->wire) && i < response->rrset_count; i++) {
		if (response->rr[i].type == KNOT_RRTYPE_SOA) {
			knot_dname_copy_lower(exchange->apex_storage, response->rr[i].owner);
			return exchange->apex_storage;
		}
	}
	return NULL;
}

void qfw_exchange_read_response(qfw_exchange_t *exchange)
{
	if (exchange->has_read_response) {
		return;
	}
	exchange->has_read_response = true;
	exchange->ending = QFW_ENDING_UNKNOWN;
	exchange->response = (qfw_response_t){ .packet = exchange->query.packet };
	exchange->apex = NULL;

	const qfw_pair_t *pair = exchange->pair;
	knot_pkt_t *packet = pair->response == NULL ?
	                             NULL :
	                             knot_pkt_new(pair->response, (uint16_t)pair->response_size,
	                                          &exchange->memory);
	if (packet == NULL || knot_pkt_parse(packet, KNOT_PF_KEEPWIRE) != KNOT_EOK) {
		return;
	}
	exchange->ending = ending_of(packet);
	exchange->apex = find_apex(exchange, packet);
	uint16_t rcode = knot_wire_get_rcode(packet->wire);
	exchange->response = (qfw_response_t){
		.packet = packet,
		.rcode = exchange->ending == QFW_ENDING_BAD_COOKIE ? KNOT_RCODE_BADCOOKIE : rcode,
		.is_in_zone = rcode == KNOT_RCODE_NOERROR && knot_wire_get_aa(packet->wire) &&
		              knot_wire_get_ancount(packet->wire) == 0,
	};
}

qfw_response_t qfw_exchange_response(qfw_exchange_t *exchange, bool is_forwarded)
{
	qfw_response_t response = exchange->response;
	// The library reads a packet that was parsed as one that another server has made.
	((knot_pkt_t *)response.packet)->parsed = is_forwarded ? response.packet->size : 0;
	response.is_in_zone &= !is_forwarded;
	return response;
}

/*! Only the server has the secrets, so its response says whether it believed the client. */
static void read_credentials(qfw_exchange_t *exchange, const knot_pkt_t *query)
{
	qfw_exchange_read_response(exchange);
	const knot_pkt_t *response = exchange->response.packet;
	if (response == query) {
		return;
	}
	exchange->query.cookie = has_server_cookie(query) && has_server_cookie(response) &&
	                         exchange->ending != QFW_ENDING_BAD_COOKIE;
	if (query->tsig_rr != NULL && response->tsig_rr != NULL &&
	    exchange->ending != QFW_ENDING_TSIG_ERROR) {
		knot_dname_copy_lower(exchange->key_storage, query->tsig_rr->owner);
		exchange->key = exchange->key_storage;
	}
}

static bool is_malformed(const knot_pkt_t *query, const qfw_pair_t *pair)
{
	return query->qname_size == 0 ||
	       (query->opt_rr != NULL &&
	        knot_edns_get_version(query->opt_rr) != KNOT_EDNS_VERSION) ||
	       (pair->response != NULL &&
	        knot_wire_get_rcode(pair->response) == KNOT_RCODE_FORMERR);
}

bool qfw_exchange_read(qfw_exchange_t *exchange, const qfw_pair_t *pair)
{
	const qfw_captured_t *message = &pair->query;
	exchange->used = 0;
	knot_pkt_t *packet =
		knot_pkt_new((void *)message->wire, (uint16_t)message->size, &exchange->memory);
	if (packet == NULL) {
		return false;
	}
	bool is_parsed = knot_pkt_parse(packet, KNOT_PF_KEEPWIRE) == KNOT_EOK;

	exchange->pair = pair;
	exchange->key = NULL;
	exchange->has_read_response = false;
	exchange->is_malformed = !is_parsed || is_malformed(packet, pair);
	exchange->query = (qfw_query_t){
		.source = message->client,
		.port = message->client_port,
		.proto = message->proto,
		.name = (const knot_dname_t *)"",
		.packet = packet,
		.random = exchange->query.random + (1 << 16),
		.local = message->server,
		.local_port = message->server_port,
	};
	if (packet->qname_size > 0) {
		qfw_query_read_question(&exchange->query, packet);
		exchange->query.qclass = knot_pkt_qclass(packet);
	}
	if (!exchange->is_malformed &&
	    (packet->tsig_rr != NULL || knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_COOKIE))) {
		read_credentials(exchange, packet);
	}
	return true;
}
