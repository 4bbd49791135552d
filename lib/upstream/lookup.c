// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/lookup.h"

#include <libknot/descriptor.h>

#include "lib/net/ecs.h"

#define DO_BIT 0x8000U

static void set_subnet(qfw_lookup_t *lookup, qfw_net_t net)
{
	bool is_v4 = qfw_addr_is_v4(net.addr);
	unsigned length = is_v4 ? QFW_MIN(net.length - QFW_V4_OFFSET, QFW_SUBNET_BITS_V4) :
	                          QFW_MIN(net.length, QFW_SUBNET_BITS_V6);
	// A length of 0 is how a resolver asks that no subnet be used.
	if (length > 0) {
		lookup->family = is_v4 ? QFW_ECS_FAMILY_V4 : QFW_ECS_FAMILY_V6;
		lookup->subnet = is_v4 ? net.addr.low << 32 : net.addr.high;
		qfw_lookup_shorten(lookup, length);
	}
}

void qfw_lookup_of(qfw_lookup_t *lookup, const qfw_query_t *query, uint64_t pool, bool ecs_fallback)
{
	const knot_pkt_t *packet = query->packet;
	memset(lookup, 0, offsetof(qfw_lookup_t, name));
	lookup->pool = pool;
	lookup->qtype = query->qtype;
	lookup->dnssec_ok = knot_pkt_has_dnssec(packet);
	lookup->checking_disabled = knot_wire_get_cd(packet->wire) != 0;
	lookup->name_size = (uint8_t)packet->qname_size;
	memcpy(lookup->name, query->name, packet->qname_size);

	qfw_net_t subnet;
	if (query->ecs != NULL && qfw_ecs_parse(query->ecs, query->ecs_size, &subnet)) {
		set_subnet(lookup, subnet);
	} else if (ecs_fallback) {
		set_subnet(lookup, (qfw_net_t){ query->source, QFW_ADDR_BITS });
	}
}

static uint8_t *put_u16(uint8_t *at, size_t number)
{
	knot_wire_write_u16(at, (uint16_t)number);
	return at + sizeof(uint16_t);
}

uint8_t *qfw_opt_write(uint8_t *at, uint16_t payload, bool dnssec_ok, size_t size)
{
	*at++ = 0;
	at = put_u16(put_u16(at, KNOT_RRTYPE_OPT), payload);
	at = put_u16(put_u16(at, 0), dnssec_ok ? DO_BIT : 0);
	return put_u16(at, size);
}

uint8_t *qfw_option_write(uint8_t *at, uint16_t code, size_t size)
{
	return put_u16(put_u16(at, code), size);
}

size_t qfw_lookup_write_subnet(const qfw_lookup_t *lookup, uint8_t *data)
{
	uint64_t bytes = htobe64(lookup->subnet);
	size_t size = (lookup->length + 7U) / 8;
	data = put_u16(data, lookup->family);
	*data++ = lookup->length;
	*data++ = 0;
	memcpy(data, &bytes, size);
	return QFW_ECS_HEADER_SIZE + size;
}

size_t qfw_lookup_write(const qfw_lookup_t *lookup, uint16_t id, uint8_t wire[QFW_LOOKUP_WIRE_MAX])
{
	// RD stays clear, so a guard in front of a resolver does not become an open one.
	memset(wire, 0, KNOT_WIRE_HEADER_SIZE);
	knot_wire_set_id(wire, id);
	knot_wire_set_qdcount(wire, 1);
	knot_wire_set_arcount(wire, 1);
	if (lookup->checking_disabled) {
		knot_wire_set_cd(wire);
	}
	uint8_t *at = mempcpy(wire + KNOT_WIRE_HEADER_SIZE, lookup->name, lookup->name_size);
	at = put_u16(put_u16(at, lookup->qtype), KNOT_CLASS_IN);

	uint8_t *options = at + KNOT_EDNS_MIN_SIZE;
	size_t size = 0;
	if (lookup->family != 0) {
		size = qfw_lookup_write_subnet(lookup, options + KNOT_EDNS_OPTION_HDRLEN);
		(void)qfw_option_write(options, KNOT_EDNS_OPTION_CLIENT_SUBNET, size);
		size += KNOT_EDNS_OPTION_HDRLEN;
	}
	return (size_t)(qfw_opt_write(at, QFW_UPSTREAM_PAYLOAD, lookup->dnssec_ok, size) - wire) +
	       size;
}
