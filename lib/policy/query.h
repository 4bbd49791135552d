// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy is told about a query. */

#pragma once

#include <libknot/dname.h>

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
	uint16_t ecs_size;
	const uint8_t *ecs;       /*!< The option's data, unchecked, or NULL. */
	const knot_dname_t *name; /*!< In lower case. */
} qfw_query_t;

/*! Tells if the sender has shown that it receives at its source address. */
static inline bool qfw_query_verified(const qfw_query_t *query)
{
	return query->proto != QFW_PROTO_UDP || query->cookie;
}
