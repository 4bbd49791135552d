// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/event.h"

#include <stdio.h>

#include "lib/dns/name.h"
#include "lib/dns/qtype.h"

/*! Half of what stands between the zone and the name, so that the two get equal room. */
#define ZONE_MARGIN 10

void qfw_event_fill(qfw_event_t *event, const qfw_query_t *query, const knot_dname_t *zone,
                    const qfw_verdict_t *verdict)
{
	size_t size = knot_dname_size(query->name);
	event->verdict = *verdict;
	event->asn = 0;
	event->source = query->source;
	event->port = query->port;
	event->qtype = query->qtype;
	event->proto = query->proto;
	event->zone = zone != NULL ? (int)size - (int)knot_dname_size(zone) : -1;
	memcpy(event->name, query->name, size);
}

static char *put_field(char *out, const char *key, const char *value)
{
	return value[0] != '\0' ? stpcpy(stpcpy(out, key), value) : out;
}

void qfw_event_text(const qfw_event_t *event, char *out, size_t size)
{
	static const char *const protos[] = {
		[QFW_PROTO_UDP] = "udp",
		[QFW_PROTO_TCP] = "tcp",
		[QFW_PROTO_TLS] = "tls",
		[QFW_PROTO_QUIC] = "quic",
	};
	const qfw_verdict_t *verdict = &event->verdict;
	const char *end = out + size;
	char port[8];
	(void)snprintf(port, sizeof(port), "%u", event->port);

	out = put_field(out, "action=", qfw_action_name(verdict->action));
	out = put_field(out, " reason=", qfw_reason_name(verdict->reason));
	out = put_field(out, " client=", qfw_addr_text(event->source).text);
	out = put_field(out, " port=", port);
	out = put_field(out, " proto=", protos[event->proto]);
	if (verdict->has_subnet) {
		out = put_field(out, " ecs=", qfw_net_text(verdict->subnet).text);
	}
	out = put_field(out, " country=", qfw_country_text(verdict->country).text);
	if (event->asn != 0) {
		out += snprintf(out, (size_t)(end - out), " asn=%u", event->asn);
	}
	out = put_field(out, " rule=", qfw_by_name(verdict->by));
	if (verdict->by != QFW_BY_NONE && verdict->by != QFW_BY_QUERY_DEFAULT &&
	    verdict->by != QFW_BY_UPSTREAM) {
		out += snprintf(out, (size_t)(end - out), "[%u]", verdict->index);
	}
	out = put_field(out, " error=", qfw_fault_name(verdict->fault));
	out = put_field(out, " dry-run=", verdict->dry_run ? "on" : "");
	out = put_field(out, " xdp=", verdict->offloaded ? "on" : "");
	if (event->zone >= 0) {
		out = stpcpy(out, " zone=");
		out += qfw_name_text(event->name + event->zone, out,
		                     (size_t)(end - out) / 2 - ZONE_MARGIN);
	}
	out = put_field(out, " type=", qfw_qtype_text(event->qtype).text);
	out = stpcpy(out, " name=");
	qfw_name_text(event->name, out, (size_t)(end - out));
}
