// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy is told about a query. */

#pragma once

#include <libknot/lookup.h>
#include <libknot/packet/pkt.h>

#include "lib/input/field.h"
#include "lib/net/addr.h"

typedef enum {
	QFW_PROTO_UDP,
	QFW_PROTO_TCP,
	QFW_PROTO_QUIC,
	QFW_PROTO_TLS,
} qfw_proto_t;

typedef struct {
	qfw_addr_t source; /*!< Of the packet. */
	uint16_t port;
	uint16_t qtype;
	qfw_proto_t proto;
	bool cookie; /*!< Has a valid server cookie. */
	bool early;  /*!< Came over QUIC before the end of the handshake: 0-RTT. */
	uint16_t ecs_size;
	const uint8_t *ecs;       /*!< The option's data, unchecked, or NULL. */
	const knot_dname_t *name; /*!< In lower case. */

	/*! Only for a policy that is `detailed`. */
	const knot_pkt_t *packet;
	const knot_dname_t *zone; /*!< NULL outside the served zones. */
	uint16_t qclass;
	bool has_exempt_key; /*!< It has a valid signature by one of `exempt-keys`. */
	uint64_t random;     /*!< Differs for each query, but needs hashing to look random. */

	/*! Only for a policy that `needs_local`. */
	qfw_addr_t local;
	uint16_t local_port;
} qfw_query_t;

typedef struct {
	const knot_pkt_t *packet;
	uint16_t rcode;  /*!< With its extended bits. */
	bool timed_out;  /*!< It stands in for the answer that an upstream server did not give. */
	bool is_in_zone; /*!< It has no answer records, but the zone has that very name. */
	bool is_cached;  /*!< It is from the cache of `upstream`. */
	bool is_limited; /*!< The upstream was not asked, as it has all that it may get. */
} qfw_response_t;

/*! Sets the name, the type and the client subnet, from a packet whose question has been parsed. */
static inline void qfw_query_read_question(qfw_query_t *query, const knot_pkt_t *packet)
{
	query->qtype =
		knot_wire_read_u16(packet->wire + KNOT_WIRE_HEADER_SIZE + packet->qname_size);
	query->name = packet->lower_qname;

	// knotd parses the option only if it is to echo it.
	uint8_t *ecs = knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	query->ecs = NULL;
	if (ecs != NULL) {
		query->ecs = knot_edns_opt_get_data(ecs);
		query->ecs_size = knot_edns_opt_get_length(ecs);
	}
}

/*! What rules call `verified`, and what `truncate` lets go on. */
static inline bool qfw_query_verified(const qfw_query_t *query)
{
	return query->proto != QFW_PROTO_UDP || query->cookie;
}

/*! Tells if the sender has shown that it receives at its source address, and so may be blamed. */
static inline bool qfw_query_proven(const qfw_query_t *query)
{
	return qfw_query_verified(query) && !query->early;
}

static inline bool qfw_query_is_stream(const qfw_query_t *query)
{
	return query->proto == QFW_PROTO_TCP || query->proto == QFW_PROTO_TLS;
}

/*! The names of qfw_proto_t in views and rules. */
extern const knot_lookup_t qfw_protocols[];

/*! Takes dnsdist's names beside those. */
bool qfw_protocol_parse(const char *text, unsigned *proto, qfw_error_t *err);

/*! An unsigned with a bit for each qfw_proto_t. */
extern const qfw_type_t qfw_type_protocols;
