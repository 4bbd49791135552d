// SPDX-License-Identifier: GPL-3.0-or-later

/*! From an answer to the reply that one client gets. */

#include "lib/net/ecs.h"
#include "lib/upstream/answer.h"

/*! RFC 8467 pads a reply to a multiple of this. */
#define PADDING_BLOCK 468U

void qfw_envelope_take_options(qfw_envelope_t *envelope, const knot_rrset_t *opt)
{
	static const uint16_t codes[] = { KNOT_EDNS_OPTION_COOKIE, KNOT_EDNS_OPTION_NSID };
	envelope->options_size = 0;
	envelope->payload = knot_rrset_empty(opt) ? 0 : knot_edns_get_payload(opt);
	for (size_t i = 0; !knot_rrset_empty(opt) && i < QFW_COUNT(codes); i++) {
		const uint8_t *option = knot_edns_get_option(opt, codes[i], NULL);
		size_t size = option != NULL ?
		                      KNOT_EDNS_OPTION_HDRLEN + knot_edns_opt_get_length(option) :
		                      0;
		if (size > 0 && envelope->options_size + size <= sizeof(envelope->options)) {
			memcpy(envelope->options + envelope->options_size, option, size);
			envelope->options_size += size;
		}
	}
}

/*! Without the echo, a resolver would give one subnet's answer to all its clients. */
static uint8_t *put_subnet(uint8_t *at, const qfw_query_t *query, unsigned scope)
{
	qfw_net_t subnet;
	if (query->ecs == NULL || !qfw_ecs_parse(query->ecs, query->ecs_size, &subnet)) {
		return at;
	}
	at = qfw_option_write(at, KNOT_EDNS_OPTION_CLIENT_SUBNET, query->ecs_size);
	memcpy(at, query->ecs, query->ecs_size);
	// An IPv4-mapped subnet counts as IPv4, but is echoed as it came.
	bool is_mapped = qfw_addr_is_v4(subnet.addr) && at[QFW_ECS_LENGTH_OFFSET] >= QFW_V4_OFFSET;
	at[QFW_ECS_SCOPE_OFFSET] = (uint8_t)(scope + (is_mapped && scope > 0 ? QFW_V4_OFFSET : 0));
	return at + query->ecs_size;
}

/*! Returns their size. The server's own come last, and only if they fit in `room`. */
static size_t put_options(uint8_t *options, size_t room, const qfw_answer_head_t *head,
                          const qfw_query_t *query, const qfw_envelope_t *envelope)
{
	uint8_t *at = put_subnet(options, query, QFW_MAX(head->scope, envelope->scope));
	if (head->ede != KNOT_EDNS_EDE_NONE) {
		at = qfw_option_write(at, KNOT_EDNS_OPTION_EDE, sizeof(uint16_t));
		knot_wire_write_u16(at, (uint16_t)head->ede);
		at += sizeof(uint16_t);
	}
	if ((size_t)(at - options) + envelope->options_size <= room) {
		at = mempcpy(at, envelope->options, envelope->options_size);
	}
	return (size_t)(at - options);
}

static void put_header(uint8_t *wire, const qfw_answer_head_t *head, bool has_opt)
{
	wire[KNOT_WIRE_OFFSET_FLAGS1] &= KNOT_WIRE_RD_MASK;
	wire[KNOT_WIRE_OFFSET_FLAGS1] |= KNOT_WIRE_QR_MASK |
	                                 (head->is_authoritative ? KNOT_WIRE_AA_MASK : 0) |
	                                 (head->is_truncated ? KNOT_WIRE_TC_MASK : 0);
	wire[KNOT_WIRE_OFFSET_FLAGS2] &= KNOT_WIRE_CD_MASK;
	wire[KNOT_WIRE_OFFSET_FLAGS2] |= head->rcode | (head->is_authentic ? KNOT_WIRE_AD_MASK : 0);
	knot_wire_set_ancount(wire, head->counts[KNOT_ANSWER]);
	knot_wire_set_nscount(wire, head->counts[KNOT_AUTHORITY]);
	knot_wire_set_arcount(wire, head->counts[KNOT_ADDITIONAL] + has_opt);
}

static void fit(qfw_answer_head_t *head, size_t room)
{
	if (head->size <= room) {
		return;
	}
	head->size = head->essential;
	head->counts[KNOT_ADDITIONAL] = 0;
	if (head->size > room) {
		head->size = head->counts[KNOT_ANSWER] = head->counts[KNOT_AUTHORITY] = 0;
		head->is_truncated = true;
	}
}

/*! Returns how many bytes it has added to a reply of `size`. */
static size_t pad(uint8_t *wire, size_t size, size_t limit)
{
	size_t padded = (size + KNOT_EDNS_OPTION_HDRLEN + PADDING_BLOCK - 1) / PADDING_BLOCK *
	                PADDING_BLOCK;
	if (padded > limit) {
		return 0;
	}
	size_t length = padded - size - KNOT_EDNS_OPTION_HDRLEN;
	memset(qfw_option_write(wire + size, KNOT_EDNS_OPTION_PADDING, length), 0, length);
	return padded - size;
}

size_t qfw_answer_write(const qfw_answer_t *answer, const qfw_query_t *query,
                        const qfw_envelope_t *envelope, uint8_t *wire)
{
	const knot_pkt_t *packet = query->packet;
	qfw_answer_head_t head = answer->head;
	bool has_opt = packet->opt_rr != NULL;
	size_t size = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(packet);
	size_t room = envelope->limit - size - (has_opt ? KNOT_EDNS_MIN_SIZE : 0);
	uint8_t options[QFW_ECS_OPTION_MAX + KNOT_EDNS_EDE_MIN_LENGTH + QFW_ENVELOPE_OPTIONS];
	size_t options_size = has_opt ? put_options(options, room, &head, query, envelope) : 0;
	fit(&head, room - options_size);

	memcpy(wire, packet->wire, size);
	put_header(wire, &head, has_opt);
	memcpy(wire + size, answer->records, head.size);
	size += head.size;
	if (!has_opt) {
		return size;
	}
	uint8_t *opt = wire + size;
	memcpy(opt + KNOT_EDNS_MIN_SIZE, options, options_size);
	size += KNOT_EDNS_MIN_SIZE + options_size;
	size_t padding = envelope->is_padded ? pad(wire, size, envelope->limit) : 0;
	(void)qfw_opt_write(opt, envelope->payload, knot_pkt_has_dnssec(packet),
	                    options_size + padding);
	return size + padding;
}
