// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A byte that describes the client, then an upstream's reply to the question that it holds. What is
 * accepted goes through the cache, and must make a reply that a client can read at any limit.
 */

#include <libknot/errcode.h>
#include <stdlib.h>

#include "lib/net/ecs.h"
#include "lib/upstream/answer_cache.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/heap.h"

enum { EDNS = 1, DNSSEC = 2, SUBNET_V4 = 4, SUBNET_V6 = 8, PADDED = 16, LONG_OPTIONS = 32 };

/*! The least that has a table for entries of CACHED_SIZE, with the longest name. */
#define CACHE_BYTES 400000
#define CACHED_SIZE 4096

static knot_pkt_t *parse(uint8_t *wire, size_t size)
{
	knot_pkt_t *packet = knot_pkt_new(wire, (uint16_t)size, NULL);
	REQUIRE(packet != NULL && knot_pkt_parse(packet, KNOT_PF_KEEPWIRE) == KNOT_EOK);
	return packet;
}

/*! Fails if the reply has no question that could have been asked. */
static bool read_question(qfw_lookup_t *lookup, uint8_t client, const uint8_t *wire, size_t size)
{
	const uint8_t *name = wire + KNOT_WIRE_HEADER_SIZE;
	int name_size = knot_dname_wire_check(name, wire + size, NULL);
	if (name_size <= 0 || KNOT_WIRE_HEADER_SIZE + (size_t)name_size + sizeof(uint16_t) > size) {
		return false;
	}
	*lookup = (qfw_lookup_t){ .qtype = knot_wire_read_u16(name + name_size),
		                  .dnssec_ok = client & DNSSEC,
		                  .name_size = (uint8_t)name_size };
	memcpy(lookup->name, name, lookup->name_size);
	knot_dname_to_lower(lookup->name);
	if (client & (SUBNET_V4 | SUBNET_V6)) {
		bool is_v4 = client & SUBNET_V4;
		lookup->family = is_v4 ? QFW_ECS_FAMILY_V4 : QFW_ECS_FAMILY_V6;
		lookup->subnet = is_v4 ? QFW_ECS_V4(192, 0, 2) : QFW_ECS_V6(0x2001, 0xdb8);
		lookup->length = is_v4 ? 24 : 32;
	}
	return true;
}

static void check_cache(const qfw_lookup_t *lookup, const qfw_answer_t *answer)
{
	static qfw_answer_t found;
	qfw_answer_cache_t *cache = qfw_answer_cache_new(CACHE_BYTES, &(qfw_secret_t){ 0 });
	REQUIRE(cache != NULL);
	qfw_answer_cache_store(cache, lookup, answer, 0, FUZZ_EPOCH);
	qfw_time_t stored;
	if (qfw_answer_cache_find(cache, lookup, FUZZ_EPOCH, true, &found, &stored)) {
		REQUIRE(stored == FUZZ_EPOCH &&
		        memcmp(&found, answer, qfw_answer_size(answer)) == 0);
		REQUIRE(qfw_answer_cache_flush(cache, lookup->name) == 1);
	} else {
		REQUIRE(qfw_answer_size(answer) > CACHED_SIZE);
	}
	qfw_answer_cache_free(cache);
}

static void check_reply(const qfw_answer_t *answer, const qfw_query_t *query, uint8_t client,
                        size_t limit)
{
	qfw_envelope_t envelope = { (uint16_t)limit, QFW_UPSTREAM_PAYLOAD,
		                    .is_padded = client & PADDED };
	if (client & LONG_OPTIONS) {
		envelope.options_size = QFW_ENVELOPE_OPTIONS;
		(void)qfw_option_write(envelope.options, KNOT_EDNS_OPTION_NSID,
		                       QFW_ENVELOPE_OPTIONS - KNOT_EDNS_OPTION_HDRLEN);
	}
	// Of that very size, so that writing past the limit shows.
	uint8_t *wire = malloc(limit);
	REQUIRE(wire != NULL);
	fuzz_heap_watch();
	size_t size = qfw_answer_write(answer, query, &envelope, wire);
	REQUIRE(fuzz_heap_unwatch(false) == 0 && size <= limit);

	knot_pkt_t *reply = parse(wire, size);
	REQUIRE(knot_wire_get_id(wire) == knot_wire_get_id(query->packet->wire));
	REQUIRE(knot_pkt_ext_rcode(reply) == answer->head.rcode);
	REQUIRE((reply->opt_rr != NULL) == (client & EDNS) && reply->tsig_rr == NULL);
	REQUIRE(knot_wire_get_tc(wire) ?
	                reply->rrset_count == (client & EDNS) :
	                knot_wire_get_ancount(wire) == answer->head.counts[KNOT_ANSWER] &&
	                        knot_wire_get_nscount(wire) == answer->head.counts[KNOT_AUTHORITY]);
	knot_pkt_free(reply);
	free(wire);
}

static void check_replies(const qfw_answer_t *answer, const qfw_lookup_t *lookup, uint8_t client,
                          uint16_t id)
{
	uint8_t wire[QFW_LOOKUP_WIRE_MAX];
	size_t size = qfw_lookup_write(lookup, id, wire);
	size_t bare = KNOT_WIRE_HEADER_SIZE + lookup->name_size + 2 * sizeof(uint16_t);
	knot_wire_set_arcount(wire, client & EDNS);
	knot_pkt_t *packet = parse(wire, client & EDNS ? size : bare);
	qfw_query_t query = { .packet = packet };
	qfw_query_read_question(&query, packet);

	size_t tight = packet->size + answer->head.size;
	const size_t limits[] = { 0, QFW_UPSTREAM_PAYLOAD, tight - 1, tight,
		                  KNOT_WIRE_MAX_PKTSIZE };
	for (size_t i = 0; i < QFW_COUNT(limits); i++) {
		size_t limit = QFW_MAX(limits[i], (size_t)KNOT_WIRE_MIN_PKTSIZE);
		check_reply(answer, &query, client, QFW_MIN(limit, (size_t)KNOT_WIRE_MAX_PKTSIZE));
	}
	knot_pkt_free(packet);
}

void fuzz_answer(const uint8_t *data, size_t size)
{
	static qfw_answer_t answer;
	qfw_lookup_t lookup;
	if (size <= 1 + KNOT_WIRE_HEADER_SIZE ||
	    !read_question(&lookup, data[0], data + 1, size - 1)) {
		return;
	}
	uint16_t id = knot_wire_get_id(data + 1);
	if (qfw_answer_read(&answer, &lookup, id, data + 1, size - 1)) {
		REQUIRE(answer.head.essential <= answer.head.size && answer.head.ttl <= INT32_MAX);
		check_cache(&lookup, &answer);
		// No client has the id that the upstream saw.
		check_replies(&answer, &lookup, data[0], (uint16_t)~id);
	}
}
