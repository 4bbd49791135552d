// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/question.h"

#include <libknot/libknot.h>

#include "lib/base/text.h"
#include "lib/dns/name.h"
#include "lib/dns/qtype.h"

#define DNS_PORT 53
#define PAYLOAD 1232

static bool read_address(const json_t *request, const char *key, qfw_addr_t *addr, qfw_error_t *err)
{
	const char *text = qfw_json_text(request, key);
	return qfw_addr_parse(text, strlen(text), addr) ||
	       qfw_fail(err, "--%s: " QFW_VALUE " is not an address", key, text);
}

static bool read_name(const char *text, knot_dname_t *name, qfw_error_t *err)
{
	return qfw_name_parse(text, strlen(text), name) ||
	       qfw_fail(err, QFW_VALUE " is not a domain name", text);
}

static bool read_proto(const char *text, qfw_proto_t *proto, qfw_error_t *err)
{
	static const knot_lookup_t as_logged[] = {
		{ QFW_PROTO_UDP, "udp" },
		{ QFW_PROTO_TCP, "tcp" },
		{ QFW_PROTO_TLS, "tls" },
		{ QFW_PROTO_QUIC, "quic" },
		{ 0, NULL },
	};
	unsigned id = QFW_PROTO_UDP;
	bool ok = text[0] == '\0' || qfw_protocol_parse(text, &id, err) ||
	          qfw_choice_parse(as_logged, text, &id, err);
	*proto = id;
	return ok || qfw_fail_at(err, "--proto");
}

static bool read_ecs(qfw_question_t *question, const char *text, qfw_error_t *err)
{
	qfw_net_t net;
	if (text[0] == '\0') {
		return true;
	}
	if (!qfw_net_parse(text, &net, err)) {
		return qfw_fail_at(err, "--ecs");
	}
	bool v4 = qfw_addr_is_v4(net.addr);
	unsigned bits = net.length - (v4 ? QFW_V4_OFFSET : 0);
	knot_wire_write_u16(question->ecs, v4 ? 1 : 2);
	question->ecs[2] = (uint8_t)bits;
	knot_wire_write_u64(question->ecs + 4, v4 ? net.addr.low << 32 : net.addr.high);
	knot_wire_write_u64(question->ecs + 12, net.addr.low);
	question->query.ecs = question->ecs;
	question->query.ecs_size = (uint16_t)(4 + (bits + 7) / 8);
	return true;
}

/*! With EDNS, as resolvers ask. */
static bool make_packet(qfw_question_t *question, const knot_dname_t *name)
{
	qfw_query_t *query = &question->query;
	knot_rrset_t opt = { 0 };
	knot_pkt_t *packet = question->packet = knot_pkt_new(NULL, PAYLOAD, NULL);
	if (packet == NULL ||
	    knot_pkt_put_question(packet, name, query->qclass, query->qtype) != KNOT_EOK ||
	    knot_pkt_begin(packet, KNOT_ADDITIONAL) != KNOT_EOK ||
	    knot_edns_init(&opt, PAYLOAD, 0, 0, NULL) != KNOT_EOK ||
	    (query->ecs != NULL &&
	     knot_edns_add_option(&opt, KNOT_EDNS_OPTION_CLIENT_SUBNET, query->ecs_size, query->ecs,
	                          NULL) != KNOT_EOK) ||
	    knot_pkt_put(packet, KNOT_COMPR_HINT_NONE, &opt, KNOT_PF_FREE) != KNOT_EOK) {
		knot_rrset_clear(&opt, NULL);
		return false;
	}
	query->packet = packet;
	query->name = knot_pkt_qname(packet);
	return true;
}

bool qfw_question_read(qfw_question_t *question, const json_t *request, qfw_error_t *err)
{
	*question = (qfw_question_t){
		.query = { .qtype = KNOT_RRTYPE_A,
		           .qclass = KNOT_CLASS_IN,
		           .local_port = DNS_PORT },
	};
	qfw_query_t *query = &question->query;
	const char *type = qfw_json_text(request, "type");
	const char *zone = qfw_json_text(request, "zone");
	knot_dname_storage_t name;
	if (!read_address(request, "source", &query->source, err) ||
	    !read_name(qfw_json_text(request, "name"), name, err) ||
	    (type[0] != '\0' && !qfw_qtype_parse(type, &query->qtype, err)) ||
	    !read_proto(qfw_json_text(request, "proto"), &query->proto, err) ||
	    !read_ecs(question, qfw_json_text(request, "ecs"), err) ||
	    (json_object_get(request, "destination") != NULL &&
	     !read_address(request, "destination", &query->local, err)) ||
	    (zone[0] != '\0' && !read_name(zone, question->zone, err))) {
		return false;
	}
	query->zone = zone[0] != '\0' ? question->zone : NULL;
	if (query->zone != NULL && !qfw_name_under(name, query->zone)) {
		return qfw_fail(err, "--zone: the name is not in " QFW_VALUE, zone);
	}
	return make_packet(question, name) || qfw_fail_memory(err);
}

void qfw_question_clear(qfw_question_t *question)
{
	knot_pkt_free(question->packet);
}
