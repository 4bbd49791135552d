// SPDX-License-Identifier: GPL-3.0-or-later

/*! What is asked of an upstream server: all of a client's query that can change the answer. */

#pragma once

#include "lib/query/query.h"

/*! The size of a reply over UDP that the upstream is offered. It needs no fragments. */
#define QFW_UPSTREAM_PAYLOAD 1232
#define QFW_LOOKUP_WIRE_MAX 320

/*! The longest subnets that are passed on, as RFC 7871 recommends. */
#define QFW_SUBNET_BITS_V4 24U
#define QFW_SUBNET_BITS_V6 56U
#define QFW_ECS_OPTION_MAX (KNOT_EDNS_OPTION_HDRLEN + 4 + 16)

/*! It has no padding, so two can be compared and hashed up to the end of the name. */
typedef struct {
	uint64_t pool;   /*!< The same for a pool of that name after a reload. */
	uint64_t subnet; /*!< From the top bit down, in either family. */
	uint16_t qtype;
	uint8_t family; /*!< As in the ECS option, or 0 without a subnet. */
	uint8_t length; /*!< Of the subnet. */
	bool dnssec_ok;
	bool checking_disabled;
	bool is_scope; /*!< In the cache: it stands for any longer subnet within this one too. */
	uint8_t name_size;
	knot_dname_storage_t name; /*!< In lower case. */
} qfw_lookup_t;

/*! The query has all its details. With `ecs_fallback`, its source stands in for a missing subnet.
 */
void qfw_lookup_of(qfw_lookup_t *lookup, const qfw_query_t *query, uint64_t pool,
                   bool ecs_fallback);

static inline size_t qfw_lookup_size(const qfw_lookup_t *lookup)
{
	return offsetof(qfw_lookup_t, name) + lookup->name_size;
}

/*! Cuts the subnet to a length that is no more than its own. */
static inline void qfw_lookup_shorten(qfw_lookup_t *lookup, unsigned length)
{
	lookup->subnet &= qfw_addr_netmask(length).high;
	lookup->length = (uint8_t)length;
}

/*! Writes the query for the upstream, and returns its size. */
size_t qfw_lookup_write(const qfw_lookup_t *lookup, uint16_t id, uint8_t wire[QFW_LOOKUP_WIRE_MAX]);

/*! Writes the data of the ECS option of a lookup that has a subnet, and returns its size. */
size_t qfw_lookup_write_subnet(const qfw_lookup_t *lookup, uint8_t *data);

/*! Writes an OPT record up to its options, which take `size` bytes. Returns where those go. */
uint8_t *qfw_opt_write(uint8_t *at, uint16_t payload, bool dnssec_ok, size_t size);

/*! Writes the start of an EDNS option, and returns where its data goes. */
uint8_t *qfw_option_write(uint8_t *at, uint16_t code, size_t size);
