// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/frame.h"

#include <libknot/libknot.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <pcap/dlt.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>

#include "lib/query/query.h"

#define NOT_SKIPPED QFW_SKIP_COUNT
#define NO_FIELD (-1)

enum { VLAN_SIZE = 4, IP4_SIZE = 20, IP6_SIZE = 40, UDP_SIZE = 8, TCP_SIZE = 20, TCP_SYN = 2 };

typedef struct {
	int link;
	size_t size;
	int type_at;      /*!< Where the EtherType is. */
	int direction_at; /*!< Where Linux says whether this machine sent the frame. */
} link_t;

static const link_t links[] = {
	{ DLT_EN10MB, ETHER_HDR_LEN, 12, NO_FIELD }, { DLT_LINUX_SLL, SLL_HDR_LEN, 14, 1 },
	{ DLT_LINUX_SLL2, SLL2_HDR_LEN, 0, 10 },     { DLT_RAW, 0, NO_FIELD, NO_FIELD },
	{ DLT_IPV4, 0, NO_FIELD, NO_FIELD },         { DLT_IPV6, 0, NO_FIELD, NO_FIELD },
	{ DLT_NULL, 4, NO_FIELD, NO_FIELD },         { DLT_LOOP, 4, NO_FIELD, NO_FIELD },
};

/*! What is left of a frame, and what its headers have said so far. */
typedef struct {
	const uint8_t *data;
	size_t size;
	qfw_skip_t if_short; /*!< Why bytes would be missing. */
	bool lacks_end;
	bool is_outgoing;
	uint8_t protocol;
	qfw_addr_t from;
	qfw_addr_t to;
} packet_t;

static const link_t *find_link(int link)
{
	for (size_t i = 0; i < QFW_COUNT(links); i++) {
		if (links[i].link == link) {
			return &links[i];
		}
	}
	return NULL;
}

bool qfw_frame_link_is_known(int link)
{
	return find_link(link) != NULL;
}

/*! Steps over a header and returns it, or NULL if it is not all there. */
static const uint8_t *take(packet_t *packet, size_t size)
{
	if (packet->size < size) {
		return NULL;
	}
	packet->data += size;
	packet->size -= size;
	return packet->data - size;
}

/*! Cuts off the padding that follows a payload. */
static void end_after(packet_t *packet, size_t size)
{
	if (size <= packet->size) {
		packet->size = size;
	} else {
		packet->lacks_end = true;
	}
}

static qfw_skip_t read_link(packet_t *packet, const link_t *link)
{
	const uint8_t *header = take(packet, link->size);
	if (header == NULL) {
		return packet->if_short;
	}
	packet->is_outgoing =
		link->direction_at != NO_FIELD && header[link->direction_at] == LINUX_SLL_OUTGOING;
	if (link->type_at == NO_FIELD) {
		return NOT_SKIPPED;
	}
	uint16_t type = knot_wire_read_u16(header + link->type_at);
	while (type == ETH_P_8021Q || type == ETH_P_8021AD || type == ETH_P_QINQ1) {
		const uint8_t *tag = take(packet, VLAN_SIZE);
		if (tag == NULL) {
			return packet->if_short;
		}
		type = knot_wire_read_u16(tag + 2);
	}
	return type == ETH_P_IP || type == ETH_P_IPV6 ? NOT_SKIPPED : QFW_SKIP_NOT_IP;
}

static qfw_skip_t read_ip4(packet_t *packet)
{
	size_t size = (size_t)(packet->data[0] & 0x0f) * 4;
	const uint8_t *header = size >= IP4_SIZE ? take(packet, size) : NULL;
	if (header == NULL) {
		return packet->if_short;
	}
	// A card that splits large segments itself is handed them with a length of 0.
	size_t total = knot_wire_read_u16(header + 2) ?: size + packet->size;
	if (total < size) {
		return QFW_SKIP_DAMAGED;
	}
	end_after(packet, total - size);
	packet->protocol = header[9];
	packet->from = qfw_addr_from_bytes(header + 12, 4);
	packet->to = qfw_addr_from_bytes(header + 16, 4);
	return (knot_wire_read_u16(header + 6) & 0x3fff) != 0 ? QFW_SKIP_FRAGMENT : NOT_SKIPPED;
}

static qfw_skip_t read_ip6(packet_t *packet)
{
	const uint8_t *header = take(packet, IP6_SIZE);
	if (header == NULL) {
		return packet->if_short;
	}
	end_after(packet, knot_wire_read_u16(header + 4) ?: packet->size);
	packet->protocol = header[6];
	packet->from = qfw_addr_from_bytes(header + 8, 16);
	packet->to = qfw_addr_from_bytes(header + 24, 16);
	while (packet->protocol == IPPROTO_HOPOPTS || packet->protocol == IPPROTO_ROUTING ||
	       packet->protocol == IPPROTO_DSTOPTS) {
		header = take(packet, 8);
		if (header == NULL || take(packet, (size_t)header[1] * 8) == NULL) {
			return packet->if_short;
		}
		packet->protocol = header[0];
	}
	return packet->protocol == IPPROTO_FRAGMENT ? QFW_SKIP_FRAGMENT : NOT_SKIPPED;
}

static qfw_skip_t read_ip(packet_t *packet)
{
	if (packet->size == 0) {
		return packet->if_short;
	}
	unsigned version = packet->data[0] >> 4;
	return version == 4 ? read_ip4(packet) : version == 6 ? read_ip6(packet) : QFW_SKIP_NOT_IP;
}

static qfw_skip_t read_transport(packet_t *packet, qfw_time_t time, qfw_sink_t *sink,
                                 qfw_streams_t *streams)
{
	bool is_udp = packet->protocol == IPPROTO_UDP;
	if (!is_udp && packet->protocol != IPPROTO_TCP) {
		return QFW_SKIP_NOT_DNS;
	}
	const uint8_t *header = take(packet, is_udp ? UDP_SIZE : TCP_SIZE);
	if (header == NULL) {
		return packet->if_short;
	}
	uint16_t from = knot_wire_read_u16(header), to = knot_wire_read_u16(header + 2);
	if (from != sink->port && to != sink->port) {
		return QFW_SKIP_NOT_DNS;
	}

	size_t size = is_udp ? knot_wire_read_u16(header + 4) : (size_t)(header[12] >> 4) * 4;
	if (size < (is_udp ? UDP_SIZE : TCP_SIZE)) {
		return QFW_SKIP_DAMAGED;
	} else if (is_udp) {
		end_after(packet, size - UDP_SIZE);
	}
	if (packet->lacks_end || (!is_udp && take(packet, size - TCP_SIZE) == NULL)) {
		return packet->if_short;
	}

	// If both ends use the DNS port, only the message says which of them is the server.
	bool is_response = to != sink->port ||
	                   (from == to && is_udp && packet->size >= KNOT_WIRE_HEADER_SIZE &&
	                    knot_wire_get_qr(packet->data));
	if (packet->is_outgoing && !is_response) {
		return QFW_SKIP_ELSEWHERE;
	}
	qfw_captured_t message = {
		.time = time,
		.client = is_response ? packet->to : packet->from,
		.server = is_response ? packet->from : packet->to,
		.client_port = is_response ? to : from,
		.server_port = sink->port,
		.proto = is_udp ? QFW_PROTO_UDP : QFW_PROTO_TCP,
		.is_response = is_response,
		.wire = packet->data,
		.size = packet->size,
	};
	if (is_udp) {
		qfw_sink_offer(sink, &message);
	} else {
		qfw_streams_add(streams, &message, knot_wire_read_u32(header + 4),
		                (header[13] & TCP_SYN) != 0);
	}
	return NOT_SKIPPED;
}

void qfw_frame_read(const qfw_frame_t *frame, qfw_sink_t *sink, qfw_streams_t *streams)
{
	packet_t packet = {
		.data = frame->data,
		.size = frame->size,
		.if_short = frame->is_cut_short ? QFW_SKIP_CUT_SHORT : QFW_SKIP_DAMAGED,
	};
	qfw_skip_t skip = read_link(&packet, find_link(frame->link));
	if (skip == NOT_SKIPPED) {
		skip = read_ip(&packet);
	}
	if (skip == NOT_SKIPPED) {
		skip = read_transport(&packet, frame->time, sink, streams);
	}
	if (skip != NOT_SKIPPED) {
		sink->skipped[skip]++;
	}
}
