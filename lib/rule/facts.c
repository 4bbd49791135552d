// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/facts.h"

#include <libknot/descriptor.h>

#include "lib/base/hash.h"
#include "lib/geo/geoip.h"

const qfw_variable_t qfw_variables[QFW_VAR_COUNT] = {
	[QFW_VAR_TYPE] = { "type", QFW_KIND_QTYPE, 0 },
	[QFW_VAR_NAME] = { "name", QFW_KIND_NAME, 0 },
	[QFW_VAR_CLASS] = { "class", QFW_KIND_CLASS, 0 },
	[QFW_VAR_PROTO] = { "proto", QFW_KIND_PROTO, 0 },
	[QFW_VAR_PROTOCOL] = { "protocol", QFW_KIND_PROTOCOL, 0 },
	[QFW_VAR_CLIENT_IP] = { "client_ip", QFW_KIND_ADDR, 0 },
	[QFW_VAR_SOURCE_IP] = { "source_ip", QFW_KIND_ADDR, QFW_NEEDS_CLIENT },
	[QFW_VAR_COUNTRY] = { "country", QFW_KIND_COUNTRY, QFW_NEEDS_CLIENT | QFW_NEEDS_GEOIP },
	[QFW_VAR_ASN] = { "asn", QFW_KIND_ASN, QFW_NEEDS_CLIENT },
	[QFW_VAR_ZONE] = { "zone", QFW_KIND_NAME, QFW_NEEDS_ZONE },
	[QFW_VAR_VERIFIED] = { "verified", QFW_KIND_BOOL, 0 },
	[QFW_VAR_SIZE] = { "size", QFW_KIND_NUMBER, 0 },
	[QFW_VAR_PORT] = { "port", QFW_KIND_NUMBER, 0 },
	[QFW_VAR_BUFSIZE] = { ">bufsize", QFW_KIND_NUMBER, 0 },
	[QFW_VAR_DO] = { ">do", QFW_KIND_BOOL, 0 },
	[QFW_VAR_RD] = { ">rd", QFW_KIND_BOOL, 0 },
	[QFW_VAR_CD] = { ">cd", QFW_KIND_BOOL, 0 },
	[QFW_VAR_ID] = { ">id", QFW_KIND_NUMBER, 0 },
	[QFW_VAR_OPCODE] = { ">opcode", QFW_KIND_NUMBER, 0 },
	[QFW_VAR_SERVER_IP] = { "server_ip", QFW_KIND_ADDR, QFW_NEEDS_LOCAL },
	[QFW_VAR_SERVER_PORT] = { "server_port", QFW_KIND_NUMBER, QFW_NEEDS_LOCAL },
	[QFW_VAR_RCODE] = { "rcode", QFW_KIND_RCODE, QFW_NEEDS_RESPONSE },
	[QFW_VAR_RSIZE] = { "rsize", QFW_KIND_NUMBER, QFW_NEEDS_RESPONSE },
	[QFW_VAR_RFLAGS] = { ">rflags", QFW_KIND_STRING, QFW_NEEDS_RESPONSE },
	[QFW_VAR_RESPONSE_IP] = { "response_ip", QFW_KIND_ADDR, QFW_NEEDS_RESPONSE },
};

char *qfw_facts_room(qfw_facts_t *facts, size_t size)
{
	if (size > sizeof(facts->scratch) - facts->used) {
		facts->fault = QFW_FAULT_TEXT_TOO_LONG;
		return NULL;
	}
	return facts->scratch + facts->used;
}

static unsigned buffer_size(const qfw_query_t *query)
{
	if (qfw_query_is_stream(query)) {
		return KNOT_WIRE_MAX_PKTSIZE;
	}
	const knot_rrset_t *opt = query->packet->opt_rr;
	return QFW_MAX(opt != NULL ? knot_edns_get_payload(opt) : 0U, KNOT_WIRE_MIN_PKTSIZE);
}

static uint32_t look_up_client(const qfw_map_t *table, qfw_facts_t *facts)
{
	if (table == NULL) {
		return 0;
	}
	unsigned length;
	uint32_t value = qfw_geoip_get_net(table, facts->client.addr, &length);
	facts->scope = QFW_MAX(facts->scope, length);
	return value;
}

static size_t uncompressed_size(const knot_pkt_t *packet)
{
	size_t size = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(packet);
	for (size_t i = 0; i < packet->rrset_count; i++) {
		size += knot_rrset_size(&packet->rr[i]);
	}
	return size;
}

static qfw_bytes_t response_flags(qfw_facts_t *facts)
{
	static const struct {
		uint16_t bit;
		const char *name;
	} flags[] = {
		{ 0x8000, "qr," }, { 0x0400, "aa," }, { 0x0200, "tc," }, { 0x0100, "rd," },
		{ 0x0080, "ra," }, { 0x0040, "z," },  { 0x0020, "ad," }, { 0x0010, "cd," },
	};
	char *start = qfw_facts_room(facts, QFW_COUNT(flags) * sizeof("qr,"));
	char *end = start;
	uint16_t bits = knot_wire_read_u16(facts->response->packet->wire + KNOT_WIRE_OFFSET_FLAGS1);
	for (size_t i = 0; start != NULL && i < QFW_COUNT(flags); i++) {
		end = bits & flags[i].bit ? stpcpy(end, flags[i].name) : end;
	}
	if (end == start) {
		return (qfw_bytes_t){ "", 0 };
	}
	facts->used += (size_t)(end - start);
	return (qfw_bytes_t){ start, (size_t)(end - start) - 1 };
}

static qfw_addr_t bytes_as_addr(const uint8_t *data, size_t size)
{
	return size == sizeof(struct in_addr) || size == sizeof(struct in6_addr) ?
	               qfw_addr_from_bytes(data, size) :
	               QFW_NO_ADDR;
}

/*! Reads the wire, as answer-rotation sends a set in another order than the zone has it. */
static qfw_addr_t response_addr(const knot_pkt_t *packet)
{
	const knot_pktsection_t *answer = knot_pkt_section(packet, KNOT_ANSWER);
	for (uint16_t i = 0; i < answer->count; i++) {
		const knot_rrset_t *rrset = knot_pkt_rr(answer, i);
		if (rrset->type != KNOT_RRTYPE_A && rrset->type != KNOT_RRTYPE_AAAA) {
			continue;
		}
		const uint8_t *end = packet->wire + packet->size;
		const uint8_t *owner = packet->wire + knot_pkt_rr_offset(answer, i);
		int owner_size = knot_dname_wire_check(owner, end, packet->wire);
		const uint8_t *rdata = owner + owner_size + KNOT_WIRE_RR_MIN_SIZE - 1;
		size_t size = rrset->rrs.rdata->len;
		return bytes_as_addr(owner_size > 0 && rdata + size <= end ? rdata :
		                                                             rrset->rrs.rdata->data,
		                     size);
	}
	return QFW_NO_ADDR;
}

static qfw_datum_t read_response(qfw_facts_t *facts, qfw_var_t variable)
{
	switch (variable) {
	case QFW_VAR_RCODE:
		return (qfw_datum_t){ .code = facts->response->rcode };
	case QFW_VAR_RSIZE:
		return (qfw_datum_t){ .number =
			                      (double)uncompressed_size(facts->response->packet) };
	case QFW_VAR_RFLAGS:
		return (qfw_datum_t){ .string = response_flags(facts) };
	default:
		return (qfw_datum_t){ .addr = response_addr(facts->response->packet) };
	}
}

qfw_datum_t qfw_facts_read(qfw_facts_t *facts, qfw_var_t variable)
{
	const qfw_query_t *query = facts->query;
	switch (variable) {
	case QFW_VAR_TYPE:
		return (qfw_datum_t){ .code = query->qtype };
	case QFW_VAR_NAME:
		return (qfw_datum_t){ .name = query->name };
	case QFW_VAR_CLASS:
		return (qfw_datum_t){ .code = query->qclass };
	case QFW_VAR_PROTO:
		return (qfw_datum_t){ .code = qfw_query_is_stream(query) ? QFW_PROTO_TCP :
			                                                   QFW_PROTO_UDP };
	case QFW_VAR_PROTOCOL:
		return (qfw_datum_t){ .code = query->proto };
	case QFW_VAR_CLIENT_IP:
		return (qfw_datum_t){ .addr = query->source };
	case QFW_VAR_SOURCE_IP:
		facts->scope = QFW_ADDR_BITS;
		return (qfw_datum_t){ .addr = facts->client.addr };
	case QFW_VAR_COUNTRY:
		return (qfw_datum_t){ .code = look_up_client(facts->geoip, facts) };
	case QFW_VAR_ASN:
		return (qfw_datum_t){ .code = look_up_client(facts->asns, facts) };
	case QFW_VAR_ZONE:
		return (qfw_datum_t){ .name = query->zone };
	case QFW_VAR_VERIFIED:
		return (qfw_datum_t){ .code = qfw_query_verified(query) };
	case QFW_VAR_SIZE:
		return (qfw_datum_t){ .number = (double)(query->packet->size +
			                                 query->packet->tsig_wire.len) };
	case QFW_VAR_PORT:
		return (qfw_datum_t){ .number = query->port };
	case QFW_VAR_BUFSIZE:
		return (qfw_datum_t){ .number = buffer_size(query) };
	case QFW_VAR_DO:
		return (qfw_datum_t){ .code = knot_pkt_has_dnssec(query->packet) };
	case QFW_VAR_RD:
		return (qfw_datum_t){ .code = knot_wire_get_rd(query->packet->wire) != 0 };
	case QFW_VAR_CD:
		return (qfw_datum_t){ .code = knot_wire_get_cd(query->packet->wire) != 0 };
	case QFW_VAR_ID:
		return (qfw_datum_t){ .number = knot_wire_get_id(query->packet->wire) };
	case QFW_VAR_OPCODE:
		return (qfw_datum_t){ .number = knot_wire_get_opcode(query->packet->wire) };
	case QFW_VAR_SERVER_IP:
		return (qfw_datum_t){ .addr = query->local };
	case QFW_VAR_SERVER_PORT:
		return (qfw_datum_t){ .number = query->local_port };
	default:
		return read_response(facts, variable);
	}
}

static qfw_bytes_t as_hex(qfw_facts_t *facts, const uint8_t *data, size_t size)
{
	static const char digits[] = "0123456789abcdef";
	char *text = qfw_facts_room(facts, size * 2);
	if (text == NULL) {
		return (qfw_bytes_t){ "", 0 };
	}
	for (size_t i = 0; i < size; i++) {
		text[i * 2] = digits[data[i] >> 4];
		text[i * 2 + 1] = digits[data[i] & 0xf];
	}
	facts->used += size * 2;
	return (qfw_bytes_t){ text, size * 2 };
}

qfw_datum_t qfw_facts_edns(qfw_facts_t *facts, const qfw_edns_option_t *option)
{
	const knot_rrset_t *opt = facts->query->packet->opt_rr;
	uint8_t *found =
		opt != NULL ? knot_edns_get_option(opt, (uint16_t)option->code, NULL) : NULL;
	const uint8_t *data = found != NULL ? knot_edns_opt_get_data(found) : (const uint8_t *)"";
	size_t size = found != NULL ? knot_edns_opt_get_length(found) : 0;
	switch (option->encoding) {
	case QFW_EDNS_HEX:
		return (qfw_datum_t){ .string = as_hex(facts, data, size) };
	case QFW_EDNS_ADDRESS:
		return (qfw_datum_t){ .addr = bytes_as_addr(data, size) };
	default:
		return (qfw_datum_t){ .string = { (const char *)data, size } };
	}
}

double qfw_facts_random(qfw_facts_t *facts)
{
	uint64_t draw[] = { facts->query->random, facts->draws++ };
	return (double)(XXH3_64bits(draw, sizeof(draw)) >> 11) * 0x1p-53;
}
