// SPDX-License-Identifier: GPL-3.0-or-later

/*! From an upstream's reply to an answer. */

#include <libknot/descriptor.h>
#include <libknot/errcode.h>
#include <libknot/rrtype/naptr.h>
#include <libknot/rrtype/soa.h>

#include "lib/net/ecs.h"
#include "lib/upstream/answer.h"

/*! The two names are the root at least. */
#define SOA_MIN_SIZE 22
#define LAST_PLAIN_RCODE 15
/*! The type, the class, the TTL and the size of the data. */
#define RECORD_FIELDS_SIZE 10

static bool has_question(const knot_pkt_t *reply, const qfw_lookup_t *lookup)
{
	return reply->qname_size == lookup->name_size &&
	       memcmp(reply->lower_qname, lookup->name, lookup->name_size) == 0 &&
	       knot_pkt_qtype(reply) == lookup->qtype && knot_pkt_qclass(reply) == KNOT_CLASS_IN;
}

/*! A server that does not know the option leaves it out, and its answer is then for anyone. */
static bool read_scope(const knot_pkt_t *reply, const qfw_lookup_t *lookup, uint8_t *scope)
{
	uint8_t *option = knot_pkt_edns_option(reply, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	if (option == NULL || lookup->family == 0) {
		return true;
	}
	uint8_t sent[QFW_ECS_OPTION_MAX];
	size_t size = qfw_lookup_write_subnet(lookup, sent);
	if (knot_edns_opt_get_length(option) != size) {
		return false;
	}
	const uint8_t *echo = knot_edns_opt_get_data(option);
	*scope = sent[QFW_ECS_SCOPE_OFFSET] = echo[QFW_ECS_SCOPE_OFFSET];
	return memcmp(sent, echo, size) == 0 &&
	       *scope <= (lookup->family == QFW_ECS_FAMILY_V4 ? 32 : QFW_ADDR_BITS);
}

/*!
 * Moves past a name, and tells if it will read the same in a client's reply. That has another
 * header, another case in its question, and perhaps not the later records. libknot lets a pointer
 * lead into any of them.
 */
static bool skip_name(const knot_pkt_t *reply, size_t *position)
{
	size_t records = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(reply);
	size_t at = *position, end = reply->size, next = 0;
	while (at < end && reply->wire[at] != 0) {
		if (!knot_wire_is_pointer(reply->wire + at)) {
			at += reply->wire[at] + 1U;
			continue;
		}
		if (at < records || at + sizeof(uint16_t) > end) {
			return false;
		}
		next = next ?: at + sizeof(uint16_t);
		end = at;
		at = knot_wire_get_pointer(reply->wire + at);
		if (at < KNOT_WIRE_HEADER_SIZE) {
			return false;
		}
	}
	*position = next ?: at + 1;
	return at < end;
}

/*! The parser has checked that the record's data is what its type needs, or empty. */
static bool has_sound_names(const knot_pkt_t *reply, unsigned index)
{
	const knot_rrset_t *record = &reply->rr[index];
	const knot_rdata_descriptor_t *layout = knot_get_rdata_descriptor(record->type);
	if (layout->type_name == NULL) {
		layout = knot_get_obsolete_rdata_descriptor(record->type);
	}
	size_t at = reply->rr_info[index].pos;
	bool ok = skip_name(reply, &at);
	at += RECORD_FIELDS_SIZE;
	for (const int *block = layout->block_types; ok && record->rrs.rdata->len > 0; block++) {
		if (*block == KNOT_RDATA_WF_END || *block == KNOT_RDATA_WF_REMAINDER) {
			break;
		}
		int size = *block == KNOT_RDATA_WF_NAPTR_HEADER ?
		                   knot_naptr_header_size(reply->wire + at,
		                                          reply->wire + reply->size) :
		                   *block;
		if (size > 0) {
			at += (size_t)size;
		} else {
			ok = skip_name(reply, &at);
		}
	}
	return ok;
}

/*! RFC 2181 takes a TTL with the top bit set for 0. */
static uint32_t lower_ttl(uint32_t least, uint32_t ttl)
{
	return ttl > INT32_MAX ? 0 : QFW_MIN(least, ttl);
}

static void read_records(const knot_pkt_t *reply, qfw_answer_head_t *head)
{
	unsigned authority = reply->sections[KNOT_ANSWER].count;
	unsigned additional = authority + reply->sections[KNOT_AUTHORITY].count;
	bool has_soa = false, has_ns = false;
	head->ttl = additional > 0 ? UINT32_MAX : 0;
	for (unsigned i = 0; i < reply->rrset_count; i++) {
		const knot_rrset_t *record = &reply->rr[i];
		if (record->type == KNOT_RRTYPE_OPT) {
			continue;
		}
		knot_section_t section = i < authority  ? KNOT_ANSWER :
		                         i < additional ? KNOT_AUTHORITY :
		                                          KNOT_ADDITIONAL;
		head->counts[section]++;
		head->ttl = lower_ttl(head->ttl, record->ttl);
		has_ns |= section == KNOT_AUTHORITY && record->type == KNOT_RRTYPE_NS;
		if (section == KNOT_AUTHORITY && record->type == KNOT_RRTYPE_SOA &&
		    record->rrs.rdata->len >= SOA_MIN_SIZE) {
			head->ttl = lower_ttl(head->ttl, knot_soa_minimum(record->rrs.rdata));
			has_soa = true;
		}
	}
	head->is_negative =
		head->rcode == KNOT_RCODE_NXDOMAIN || has_soa || (authority == 0 && !has_ns);
}

/*! The OPT record is the last, if there is one. */
static void copy_records(const knot_pkt_t *reply, qfw_answer_t *answer)
{
	qfw_answer_head_t *head = &answer->head;
	unsigned additional = head->counts[KNOT_ANSWER] + head->counts[KNOT_AUTHORITY];
	unsigned count = additional + head->counts[KNOT_ADDITIONAL];
	size_t start = KNOT_WIRE_HEADER_SIZE + knot_pkt_question_size(reply);
	size_t end = count < reply->rrset_count ? reply->rr_info[count].pos : reply->size;
	head->size = head->essential = (uint16_t)(end - start);
	// A referral needs its glue (RFC 9471).
	if (additional < count && head->counts[KNOT_ANSWER] > 0) {
		head->essential = (uint16_t)(reply->rr_info[additional].pos - start);
	}
	memcpy(answer->records, reply->wire + start, head->size);
}

/*! What follows an OPT record cannot just move up, since compressed names may point into it. */
static bool copy_rewritten(const knot_pkt_t *reply, qfw_answer_t *answer)
{
	knot_pkt_t *copy = knot_pkt_new(NULL, KNOT_WIRE_MAX_PKTSIZE, NULL);
	bool ok = copy != NULL && knot_pkt_init_response(copy, reply) == KNOT_EOK;
	for (unsigned i = 0; ok && i < reply->rrset_count; i++) {
		const knot_rrset_t *record = &reply->rr[i];
		ok = record->type == KNOT_RRTYPE_OPT ||
		     knot_pkt_put(copy, KNOT_COMPR_HINT_NONE, record, 0) == KNOT_EOK;
	}
	ok = ok && copy->rrset_count == reply->rrset_count - 1;
	if (ok) {
		copy_records(copy, answer);
	}
	knot_pkt_free(copy);
	return ok;
}

static bool read_parsed(const knot_pkt_t *reply, const qfw_lookup_t *lookup, qfw_answer_t *answer)
{
	qfw_answer_head_t *head = &answer->head;
	uint16_t rcode = knot_pkt_ext_rcode(reply);
	// Such a code is about EDNS between the two servers, and means nothing to the client.
	if (rcode > LAST_PLAIN_RCODE) {
		qfw_answer_set_empty(answer, KNOT_RCODE_SERVFAIL, KNOT_EDNS_EDE_NONE);
		return true;
	}
	qfw_answer_set_empty(answer, (uint8_t)rcode, KNOT_EDNS_EDE_NONE);
	head->is_authoritative = knot_wire_get_aa(reply->wire) != 0;
	head->is_authentic = knot_wire_get_ad(reply->wire) != 0;
	uint8_t *ede = knot_pkt_edns_option(reply, KNOT_EDNS_OPTION_EDE);
	if (ede != NULL && knot_edns_opt_get_length(ede) >= sizeof(uint16_t)) {
		head->ede = knot_wire_read_u16(knot_edns_opt_get_data(ede));
	}
	if (reply->tsig_rr != NULL || !read_scope(reply, lookup, &head->scope)) {
		return false;
	}
	for (unsigned i = 0; i < reply->rrset_count; i++) {
		if (!has_sound_names(reply, i)) {
			return false;
		}
	}
	read_records(reply, head);
	if (reply->opt_rr != NULL && reply->rr[reply->rrset_count - 1].type != KNOT_RRTYPE_OPT) {
		return copy_rewritten(reply, answer);
	}
	copy_records(reply, answer);
	return true;
}

bool qfw_answer_read(qfw_answer_t *answer, const qfw_lookup_t *lookup, uint16_t id,
                     const uint8_t *wire, size_t size)
{
	if (size < KNOT_WIRE_HEADER_SIZE || size > KNOT_WIRE_MAX_PKTSIZE ||
	    knot_wire_get_id(wire) != id || !knot_wire_get_qr(wire) ||
	    knot_wire_get_opcode(wire) != KNOT_OPCODE_QUERY) {
		return false;
	}
	// With KNOT_PF_KEEPWIRE the parser writes nothing.
	knot_pkt_t *reply = knot_pkt_new((uint8_t *)wire, (uint16_t)size, NULL);
	bool ok = reply != NULL && knot_pkt_parse_question(reply) == KNOT_EOK &&
	          has_question(reply, lookup);
	if (ok && knot_wire_get_tc(wire)) {
		qfw_answer_set_empty(answer, KNOT_RCODE_NOERROR, KNOT_EDNS_EDE_NONE);
		answer->head.is_truncated = true;
	} else {
		ok = ok && knot_pkt_parse(reply, KNOT_PF_KEEPWIRE | KNOT_PF_NOCANON) == KNOT_EOK &&
		     read_parsed(reply, lookup, answer);
	}
	knot_pkt_free(reply);
	return ok;
}
