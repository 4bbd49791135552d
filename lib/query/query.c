// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/query/query.h"

#include "lib/base/text.h"
#include "lib/input/field.h"

const knot_lookup_t qfw_protocols[] = {
	{ QFW_PROTO_UDP, "udp53" },
	{ QFW_PROTO_TCP, "tcp53" },
	{ QFW_PROTO_TLS, "dot" },
	{ QFW_PROTO_QUIC, "doq" },
	{ 0, NULL },
};

bool qfw_protocol_parse(const char *text, unsigned *proto, qfw_error_t *err)
{
	if (qfw_name_equal(text, "doh")) {
		return qfw_fail(err,
		                "'doh' is for resolvers, Knot DNS does not serve DNS over HTTPS");
	}
	return qfw_choice_parse(qfw_protocols, text, proto, err);
}
