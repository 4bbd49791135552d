// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/query/query.h"

#include <strings.h>

#include "lib/base/text.h"

const knot_lookup_t qfw_protocols[] = {
	{ QFW_PROTO_UDP, "udp53" },
	{ QFW_PROTO_TCP, "tcp53" },
	{ QFW_PROTO_TLS, "dot" },
	{ QFW_PROTO_QUIC, "doq" },
	{ 0, NULL },
};

bool qfw_protocol_parse(const char *text, unsigned *proto, qfw_error_t *err)
{
	static const char *const aliases[][2] = {
		{ "Do53 UDP", "udp53" },    { "Do53 TCP", "tcp53" },     { "DNS over TLS", "dot" },
		{ "DNS over QUIC", "doq" }, { "DNS over HTTPS", "doh" },
	};
	for (size_t i = 0; i < QFW_COUNT(aliases); i++) {
		text = qfw_name_equal(text, aliases[i][0]) ? aliases[i][1] : text;
	}
	if (strncasecmp(text, "DNSCrypt", strlen("DNSCrypt")) == 0) {
		return qfw_fail(
			err,
			"DNSCrypt is only for a resolver or a load balancer, Knot DNS does not serve it; leave it out, or use 'dot' or 'doq'");
	}
	if (qfw_name_equal(text, "doh")) {
		return qfw_fail(
			err,
			"'doh' is for resolvers, Knot DNS does not serve DNS over HTTPS; leave it out, or use 'dot' or 'doq'");
	}
	return qfw_choice_parse(qfw_protocols, text, proto, err);
}

static bool read_protocol(const qfw_value_t *value)
{
	unsigned proto = 0;
	bool ok = qfw_protocol_parse(value->node->text, &proto, value->err);
	*(unsigned *)value->target |= 1U << proto;
	return ok;
}

const qfw_type_t qfw_type_protocols = { .read = read_protocol, .list = true };
