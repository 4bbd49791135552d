// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/answer.h"

#include <libknot/descriptor.h>
#include <libknot/errcode.h>

#include "lib/net/ecs.h"
#include "tests/unit/support.h"

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

#define ID 7
#define QUESTION "\3www\7example\3org\0\0\1\0\1"
#define QNAME "\xc0\x0c"
#define APEX "\xc0\x10"
#define SUBNET "\0\x08\0\7\0\1\x18\0\xc0\0\2"
#define PADDING_BLOCK 468

typedef struct {
	uint8_t wire[4096];
	size_t size;
} message_t;

static qfw_answer_t answer;
static qfw_lookup_t lookup = { .qtype = KNOT_RRTYPE_A,
	                       .name_size = 17,
	                       .name = "\3www\7example\3org" };

static void put(message_t *message, const uint8_t *data, size_t size)
{
	memcpy(message->wire + message->size, data, size);
	message->size += size;
}

static message_t new_reply(uint8_t rcode)
{
	message_t reply = { .size = 0 };
	put(&reply, BYTES("\0\7\x84\0\0\1\0\0\0\0\0\0" QUESTION));
	knot_wire_set_rcode(reply.wire, rcode);
	return reply;
}

static void add(message_t *message, knot_section_t section, const uint8_t *owner, size_t owner_size,
                uint16_t type, uint32_t ttl, const uint8_t *data, size_t size)
{
	uint8_t fields[10];
	knot_wire_write_u16(fields, type);
	knot_wire_write_u16(fields + 2,
	                    type == KNOT_RRTYPE_OPT ? QFW_UPSTREAM_PAYLOAD : KNOT_CLASS_IN);
	knot_wire_write_u32(fields + 4, ttl);
	knot_wire_write_u16(fields + 8, (uint16_t)size);
	put(message, owner, owner_size);
	put(message, fields, sizeof(fields));
	put(message, data, size);
	uint8_t *count = message->wire + KNOT_WIRE_OFFSET_ANCOUNT + section * sizeof(uint16_t);
	knot_wire_write_u16(count, knot_wire_read_u16(count) + 1);
}

static void add_addresses(message_t *message, knot_section_t section, unsigned count, uint32_t ttl)
{
	for (unsigned i = 0; i < count; i++) {
		add(message, section, BYTES(QNAME), KNOT_RRTYPE_A, ttl,
		    (uint8_t[]){ 192, 0, 2, (uint8_t)i }, 4);
	}
}

static void add_opt(message_t *message, uint32_t ttl, const uint8_t *options, size_t size)
{
	add(message, KNOT_ADDITIONAL, BYTES("\0"), KNOT_RRTYPE_OPT, ttl, options, size);
}

static bool accepts(const message_t *reply)
{
	return qfw_answer_read(&answer, &lookup, ID, reply->wire, reply->size);
}

static knot_pkt_t *parse(uint8_t *wire, size_t size)
{
	knot_pkt_t *packet = knot_pkt_new(wire, (uint16_t)size, NULL);
	EXPECT(packet != NULL && knot_pkt_parse(packet, KNOT_PF_KEEPWIRE) == KNOT_EOK,
	       "bad packet");
	return packet;
}

/*! It has another id and case than the upstream saw, and RD. */
static message_t new_query(void)
{
	message_t query = { .size = 0 };
	put(&query, BYTES("\x12\x34\1\0\0\1\0\0\0\0\0\0\3WwW\7example\3ORG\0\0\1\0\1"));
	return query;
}

/*! Returns the client's reply, to be freed before the next call. */
static knot_pkt_t *reply_to(message_t *asked, qfw_envelope_t envelope)
{
	static uint8_t wire[KNOT_WIRE_MAX_PKTSIZE];
	knot_pkt_t *packet = parse(asked->wire, asked->size);
	qfw_query_t query = { .packet = packet };
	qfw_query_read_question(&query, packet);
	wire[envelope.limit] = 0xa5;
	size_t size = qfw_answer_write(&answer, &query, &envelope, wire);
	EXPECT(size <= envelope.limit && wire[envelope.limit] == 0xa5, "over the limit of %u",
	       envelope.limit);
	knot_pkt_free(packet);
	return parse(wire, size);
}

TEST(a_client_gets_the_records_under_its_own_header_and_question)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR), query = new_query();
	add_addresses(&reply, KNOT_ANSWER, 2, 300);
	size_t bare = reply.size;
	add_opt(&reply, 0, BYTES("\0\3\0\2id"));
	knot_wire_set_ra(reply.wire);
	ck_assert(accepts(&reply));
	knot_pkt_t *got = reply_to(&query, (qfw_envelope_t){ .limit = 512 });
	ck_assert_uint_eq(got->size, bare);
	ck_assert_mem_eq(got->wire, "\x12\x34\x85\0\0\1\0\2\0\0\0\0\3WwW\7example\3ORG", 29);
	ck_assert_mem_eq(got->wire + query.size, reply.wire + query.size, bare - query.size);
	knot_pkt_free(got);
}

TEST(a_reply_to_anything_else_or_a_damaged_one_is_ignored)
{
	// The id, QR, the opcode, the count of questions, the name, the type and the class.
	static const uint8_t flips[][2] = { { 1, 1 },  { 2, 0x80 }, { 2, 0x20 }, { 5, 1 },
		                            { 13, 1 }, { 30, 2 },   { 32, 2 } };
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add_addresses(&reply, KNOT_ANSWER, 1, 300);
	for (size_t i = 0; i < QFW_COUNT(flips); i++) {
		message_t other = reply;
		other.wire[flips[i][0]] ^= flips[i][1];
		EXPECT(!accepts(&other), "case %zu", i);
	}
	reply.wire[13] = 'W';
	size_t whole = reply.size;
	for (reply.size = 0; reply.size <= whole + 1; reply.size++) {
		EXPECT(accepts(&reply) == (reply.size == whole), "size %zu", reply.size);
	}
}

TEST(a_truncated_reply_may_end_anywhere_after_its_question)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add_addresses(&reply, KNOT_ANSWER, 2, 300);
	reply.size -= 3;
	knot_wire_set_tc(reply.wire);
	ck_assert(accepts(&reply) && answer.head.is_truncated && answer.head.size == 0);
}

TEST(the_ttl_is_the_least_of_the_records_and_the_soa)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add_addresses(&reply, KNOT_ANSWER, 1, 300);
	add_addresses(&reply, KNOT_ADDITIONAL, 1, 200);
	add_opt(&reply, 0, BYTES(""));
	ck_assert(accepts(&reply) && answer.head.ttl == 200 && !answer.head.is_negative);
	add_addresses(&reply, KNOT_ADDITIONAL, 1, 1U << 31);
	ck_assert(accepts(&reply) && answer.head.ttl == 0);

	reply = new_reply(KNOT_RCODE_NOERROR);
	add(&reply, KNOT_AUTHORITY, BYTES(APEX), KNOT_RRTYPE_NS, 300, BYTES("\2ns" APEX));
	ck_assert(accepts(&reply) && answer.head.ttl == 300 && !answer.head.is_negative);
	add(&reply, KNOT_AUTHORITY, BYTES(APEX), KNOT_RRTYPE_SOA, 300,
	    BYTES(APEX APEX "four other times\0\0\0\x3c"));
	ck_assert(accepts(&reply) && answer.head.ttl == 60 && answer.head.is_negative);
}

TEST(names_after_an_opt_record_survive_its_removal)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR), query = new_query();
	add_addresses(&reply, KNOT_ANSWER, 1, 300);
	add(&reply, KNOT_ADDITIONAL, BYTES("\1a" APEX), KNOT_RRTYPE_A, 300, BYTES("aaaa"));
	add_opt(&reply, 0, BYTES("\0\3\0\2id"));
	uint8_t pointer[] = { 0xc0, (uint8_t)reply.size };
	add(&reply, KNOT_ADDITIONAL, BYTES("\2ns\3net\0"), KNOT_RRTYPE_A, 300, BYTES("bbbb"));
	add(&reply, KNOT_ADDITIONAL, pointer, 2, KNOT_RRTYPE_CNAME, 300, pointer, 2);
	ck_assert(accepts(&reply));

	add_opt(&query, 0, BYTES(""));
	knot_pkt_t *got = reply_to(&query, (qfw_envelope_t){ .limit = 512 });
	ck_assert(knot_wire_get_ancount(got->wire) == 1 && knot_wire_get_arcount(got->wire) == 4);
	ck_assert(knot_dname_is_equal(got->rr[1].owner, test_name("a.example.org")));
	ck_assert(knot_dname_is_equal(got->rr[3].owner, test_name("ns.net")));
	ck_assert(knot_dname_is_equal(got->rr[3].rrs.rdata->data, test_name("ns.net")));
	ck_assert(got->opt_rr == &got->rr[4] && got->opt_rr->rrs.rdata->len == 0);
	knot_pkt_free(got);
}

TEST(an_extended_rcode_is_a_failure_and_an_extended_error_is_passed_on)
{
	message_t query = new_query();
	add_opt(&query, 0, BYTES(""));
	for (unsigned rcode = 0; rcode < 48; rcode++) {
		message_t reply = new_reply(rcode % 16);
		add_addresses(&reply, KNOT_ANSWER, 1, 300);
		add_opt(&reply, rcode / 16 << 24, BYTES("\0\x0f\0\5\0\x12why"));
		ck_assert(accepts(&reply));
		knot_pkt_t *got = reply_to(&query, (qfw_envelope_t){ .limit = 512 });
		const uint8_t *ede = knot_pkt_edns_option(got, KNOT_EDNS_OPTION_EDE);
		ck_assert_uint_eq(knot_pkt_ext_rcode(got),
		                  rcode < 16 ? rcode : KNOT_RCODE_SERVFAIL);
		ck_assert_uint_eq(knot_wire_get_ancount(got->wire), rcode < 16);
		ck_assert(rcode < 16 ? ede != NULL && memcmp(ede, "\0\x0f\0\2\0\x12", 6) == 0 :
		                       ede == NULL);
		knot_pkt_free(got);
	}
}

/*! Returns -1 if the reply is ignored. */
static int scope_of(const uint8_t *options, size_t size)
{
	qfw_lookup_t asked = lookup;
	asked.family = QFW_ECS_FAMILY_V4;
	asked.subnet = QFW_ECS_V4(192, 0, 2);
	asked.length = 24;
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add_opt(&reply, 0, options, size);
	return qfw_answer_read(&answer, &asked, ID, reply.wire, reply.size) ? answer.head.scope :
	                                                                      -1;
}

TEST(the_subnet_must_come_back_as_it_was_sent_and_goes_on_with_its_scope)
{
	ck_assert_int_eq(scope_of(BYTES("")), 0);
	ck_assert_int_eq(scope_of(BYTES("\0\x08\0\7\0\1\x18\x21\xc0\0\2")), -1);
	ck_assert_int_eq(scope_of(BYTES("\0\x08\0\7\0\1\x18\x10\xc0\0\3")), -1);
	ck_assert_int_eq(scope_of(BYTES("\0\x08\0\7\0\2\x18\x10\xc0\0\2")), -1);
	ck_assert_int_eq(scope_of(BYTES("\0\x08\0\6\0\1\x10\x10\xc0\0")), -1);
	ck_assert_int_eq(scope_of(BYTES("\0\x08\0\7\0\1\x18\x10\xc0\0\2")), 16);

	message_t query = new_query();
	add_opt(&query, 0, BYTES(SUBNET));
	for (uint8_t least = 0; least <= 24; least += 24) {
		knot_pkt_t *got =
			reply_to(&query, (qfw_envelope_t){ .limit = 512, .scope = least });
		uint8_t expected[] = SUBNET;
		expected[KNOT_EDNS_OPTION_HDRLEN + QFW_ECS_SCOPE_OFFSET] = least > 0 ? least : 16;
		ck_assert_uint_eq(got->opt_rr->rrs.rdata->len, sizeof(expected) - 1);
		ck_assert_mem_eq(got->opt_rr->rrs.rdata->data, expected, sizeof(expected) - 1);
		knot_pkt_free(got);
	}
}

/*! Tries each limit on a reply whose records each take 16 bytes. */
static void expect_fit(unsigned answers, unsigned authorities, unsigned additionals, bool is_padded)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR), query = new_query();
	add_addresses(&reply, KNOT_ANSWER, answers, 300);
	add_addresses(&reply, KNOT_AUTHORITY, authorities, 300);
	add_addresses(&reply, KNOT_ADDITIONAL, additionals, 300);
	ck_assert(accepts(&reply));
	add_opt(&query, 0, BYTES(SUBNET));
	qfw_envelope_t envelope = { .is_padded = is_padded,
		                    .options_size = 6,
		                    .options = "\0\3\0\2id" };
	size_t bare = query.size + envelope.options_size;
	unsigned all = answers + authorities + additionals;
	// Without an answer it is a referral, which is of no use without its glue.
	unsigned needed = answers > 0 ? answers + authorities : all;
	for (envelope.limit = 512; envelope.limit < 1000; envelope.limit++) {
		size_t room = (envelope.limit - bare) / 16;
		size_t records = all <= room ? all : needed <= room ? needed : 0;
		size_t size = bare + records * 16, padded = size + KNOT_EDNS_OPTION_HDRLEN;
		while (padded % PADDING_BLOCK != 0) {
			padded++;
		}
		knot_pkt_t *got = reply_to(&query, envelope);
		EXPECT(got->rrset_count == records + 1 &&
		               (knot_wire_get_tc(got->wire) != 0) == (needed > room),
		       "%u records at a limit of %u", got->rrset_count, envelope.limit);
		EXPECT(got->size == (is_padded && padded <= envelope.limit ? padded : size),
		       "%zu bytes at a limit of %u", got->size, envelope.limit);
		knot_pkt_free(got);
	}
}

TEST(a_reply_sheds_its_additional_section_before_it_is_truncated)
{
	expect_fit(30, 5, 10, false);
}

TEST(a_referral_keeps_its_glue_or_is_truncated)
{
	expect_fit(0, 5, 40, false);
}

TEST(padding_fills_a_block_if_that_is_within_the_limit)
{
	expect_fit(1, 0, 0, true);
	expect_fit(25, 0, 0, true);
	expect_fit(30, 5, 10, true);
}

TEST(the_servers_own_options_give_way_to_a_long_name)
{
	const char *label = test_repeat("a", 62);
	const knot_dname_t *name =
		test_name(test_format("%s.%s.%s.%s", label, label, label, label));
	message_t query = new_query();
	query.size = KNOT_WIRE_HEADER_SIZE;
	put(&query, name, knot_dname_size(name));
	put(&query, BYTES("\0\1\0\1"));
	add_opt(&query, 0, BYTES(SUBNET));
	qfw_answer_set_empty(&answer, KNOT_RCODE_REFUSED, KNOT_EDNS_EDE_NONE);
	qfw_envelope_t envelope = { .options_size = QFW_ENVELOPE_OPTIONS };
	(void)qfw_option_write(envelope.options, KNOT_EDNS_OPTION_NSID,
	                       QFW_ENVELOPE_OPTIONS - KNOT_EDNS_OPTION_HDRLEN);
	size_t whole = query.size + QFW_ENVELOPE_OPTIONS;
	for (envelope.limit = 512; envelope.limit <= whole; envelope.limit++) {
		knot_pkt_t *got = reply_to(&query, envelope);
		EXPECT(got->size == (envelope.limit == whole ? whole : query.size),
		       "at a limit of %u", envelope.limit);
		knot_pkt_free(got);
	}
}

static bool accepts_record(const uint8_t *owner, size_t owner_size, uint16_t type,
                           const uint8_t *data, size_t size)
{
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add(&reply, KNOT_ANSWER, owner, owner_size, type, 300, data, size);
	// The parser has no objection to any of them.
	knot_pkt_free(parse(reply.wire, reply.size));
	return accepts(&reply);
}

TEST(a_name_may_not_point_at_bytes_that_differ_in_the_clients_reply)
{
	// The first byte of the id reads as the root.
	ck_assert(!accepts_record(BYTES("\xc0\0"), KNOT_RRTYPE_A, BYTES("aaaa")));
	ck_assert(!accepts_record(BYTES(QNAME), KNOT_RRTYPE_SOA,
	                          BYTES(APEX "\xc0\0five numbers go here")));
	ck_assert(accepts_record(BYTES(QNAME), KNOT_RRTYPE_SOA,
	                         BYTES(APEX APEX "five numbers go here")));
	ck_assert(!accepts_record(BYTES(QNAME), KNOT_RRTYPE_NAPTR, BYTES("\0\1\0\1\1u\0\0\xc0\5")));
	ck_assert(accepts_record(BYTES(QNAME), KNOT_RRTYPE_NAPTR, BYTES("\0\1\0\1\1u\0\0" APEX)));
	ck_assert(accepts_record(BYTES(QNAME), KNOT_RRTYPE_TXT, BYTES("\2\xc0\0")));

	// The last byte of an address reads as a label that reaches to the OPT record.
	message_t reply = new_reply(KNOT_RCODE_NOERROR);
	add(&reply, KNOT_ANSWER, BYTES(QNAME), KNOT_RRTYPE_A, 300, BYTES("aaa\x10"));
	uint8_t pointer[] = { 0xc0, (uint8_t)(reply.size - 1) };
	add(&reply, KNOT_ANSWER, pointer, 2, KNOT_RRTYPE_A, 300, BYTES("bbbb"));
	add_opt(&reply, 0, BYTES(""));
	knot_pkt_free(parse(reply.wire, reply.size));
	ck_assert(!accepts(&reply));
}
