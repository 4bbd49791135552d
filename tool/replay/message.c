// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/message.h"

#include <libknot/libknot.h>
#include <string.h>

#define PROXY_SIGNATURE "\r\n\r\n\0\r\nQUIT\n"

static const struct {
	const char *name;
	const char *text;
} skips[QFW_SKIP_COUNT] = {
	[QFW_SKIP_NOT_IP] = { "not-ip", "neither IPv4 nor IPv6" },
	[QFW_SKIP_NOT_DNS] = { "not-dns", "not UDP or TCP on the DNS port (see --port)" },
	[QFW_SKIP_ELSEWHERE] = { "elsewhere", "not a query to this server, or its response" },
	[QFW_SKIP_FRAGMENT] = { "fragment", "IP fragments" },
	[QFW_SKIP_CUT_SHORT] = { "cut-short", "not captured whole (use tcpdump -s 0)" },
	[QFW_SKIP_DAMAGED] = { "damaged", "damaged, or too short for a DNS header" },
	[QFW_SKIP_TCP_GAP] = { "tcp-gap", "parts of TCP messages whose other parts are missing" },
	[QFW_SKIP_PROXIED] = { "proxied", "wrapped in PROXYv2 (record with mod-dnstap instead)" },
	[QFW_SKIP_NOT_QUERY] = { "not-query", "NOTIFY and UPDATE, which a policy does not judge" },
	[QFW_SKIP_LONE_RESPONSE] = { "lone-response", "responses without a query" },
};

const char *qfw_skip_name(qfw_skip_t skip)
{
	return skips[skip].name;
}

const char *qfw_skip_text(qfw_skip_t skip)
{
	return skips[skip].text;
}

qfw_time_t qfw_captured_time(uint64_t seconds, uint64_t nanoseconds)
{
	return (qfw_time_t)((uint32_t)seconds * (uint64_t)QFW_SECOND + nanoseconds % QFW_SECOND);
}

static bool is_server(const qfw_sink_t *sink, qfw_addr_t address)
{
	for (size_t i = 0; i < sink->destination_count; i++) {
		if (qfw_addr_equal(sink->destinations[i], address)) {
			return true;
		}
	}
	return sink->destination_count == 0;
}

void qfw_sink_offer(qfw_sink_t *sink, const qfw_captured_t *message)
{
	const uint8_t *wire = message->wire;
	if (message->size < KNOT_WIRE_HEADER_SIZE) {
		sink->skipped[QFW_SKIP_DAMAGED]++;
	} else if (memcmp(wire, PROXY_SIGNATURE, sizeof(PROXY_SIGNATURE) - 1) == 0) {
		sink->skipped[QFW_SKIP_PROXIED]++;
	} else if ((knot_wire_get_qr(wire) != 0) != message->is_response ||
	           !is_server(sink, message->server)) {
		sink->skipped[QFW_SKIP_ELSEWHERE]++;
	} else if (knot_wire_get_opcode(wire) == KNOT_OPCODE_NOTIFY ||
	           knot_wire_get_opcode(wire) == KNOT_OPCODE_UPDATE) {
		sink->skipped[QFW_SKIP_NOT_QUERY]++;
	} else {
		sink->take(message, sink->ctx);
	}
}
