// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Traffic, through the stages of files/full.yaml to the log.
 *
 * The input is a series of exchanges: a header_t, a query and a response. A response that does
 * not parse stands for an empty one of Knot's own.
 */

#include <libknot/libknot.h>
#include <stdlib.h>

#include "lib/dns/name.h"
#include "lib/event/event.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/heap.h"
#include "tool/report/line.h"

#define MAX_EXCHANGES 8
#define MAX_REPEATS 16
#define TICK (50 * QFW_MILLISECOND)

enum {
	PROTO_MASK = 3,
	HAS_COOKIE = 4,
	IS_V6 = 8,
	IS_FORWARDED = 16,
	VARIES_NAME = 32,
	IS_EARLY = 64
};

typedef struct {
	uint8_t flags, repeats, ticks, rcode;
	uint8_t source[16];
	uint8_t query_size[2], response_size[2];
} header_t;

typedef struct {
	const uint8_t *data;
	size_t size;
	const qfw_policy_t *policy;
	qfw_state_t state;
	qfw_time_t now;
} run_t;

/*! Returns a packet, not yet parsed, in memory of just its size. NULL if it is too short. */
static knot_pkt_t *take_packet(run_t *run, const uint8_t wanted[2])
{
	uint16_t size = (uint16_t)QFW_MIN(knot_wire_read_u16(wanted), run->size);
	knot_pkt_t *packet = size >= KNOT_WIRE_HEADER_SIZE ? knot_pkt_new(NULL, size, NULL) : NULL;
	if (packet != NULL) {
		memcpy(packet->wire, run->data, size);
		packet->size = size;
	}
	run->data += size;
	run->size -= size;
	return packet;
}

/*! No query can add a field or a line: they come once each, in order, with the name last. */
static void check_line(const qfw_query_t *query, const qfw_verdict_t *verdict, size_t room)
{
	static const char *const keys[] = { "action", "reason",  "client", "port",  "proto",
		                            "ecs",    "country", "rule",   "error", "dry-run",
		                            "zone",   "type",    "name" };
	qfw_event_t event;
	qfw_event_fill(&event, query, query->zone, verdict);
	char *line = malloc(room);
	REQUIRE(line != NULL);
	qfw_event_text(&event, line, room);
	fuzz_check_line(line);
	char *rest = line;
	const char *value = NULL;
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		size_t length = strlen(keys[i]);
		bool is_next = strncmp(rest, keys[i], length) == 0 && rest[length] == '=';
		value = is_next ? qfw_line_field(&rest) : NULL;
		REQUIRE(value == NULL || (value[0] != '\0' && strchr(value, '=') == NULL));
	}
	REQUIRE(value != NULL && *rest == '\0');
	knot_dname_storage_t name;
	REQUIRE(strncmp(value, "...", 3) == 0 || (qfw_name_parse(value, strlen(value), name) &&
	                                          knot_dname_is_equal(name, query->name)));
	free(line);
}

static void check_verdict(const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	REQUIRE(verdict->action != QFW_ACTION_LOG);
	REQUIRE(verdict->fault == QFW_FAULT_NONE || verdict->action == QFW_ACTION_SERVFAIL);
	REQUIRE(verdict->action != QFW_ACTION_TRUNCATE || !qfw_query_verified(query));
	REQUIRE(!verdict->has_subnet ||
	        verdict->scope <= (qfw_addr_is_v4(verdict->subnet.addr) ? 32 : QFW_ADDR_BITS));
	if (verdict->action != QFW_ACTION_ALLOW) {
		check_line(query, verdict, QFW_EVENT_MIN_LINE);
		check_line(query, verdict, (size_t)4 * KNOT_DNAME_TXT_MAXLEN);
	}
}

static void check_admitted(const qfw_policy_t *policy, const qfw_query_t *query,
                           const qfw_verdict_t *verdict)
{
	REQUIRE(verdict->exempt == qfw_map_get(policy->exempt, query->source));
	if (!verdict->exempt) {
		REQUIRE(!qfw_qtypes_has(&policy->settings.refuse_qtypes, query->qtype));
		REQUIRE(verdict->has_subnet || verdict->exempted_by != QFW_NO_RULE ||
		        (!qfw_map_get(policy->deny, query->source) &&
		         qfw_map_get(policy->allow, query->source)));
	}
}

static void judge(run_t *run, const qfw_query_t *query, const qfw_response_t *response)
{
	qfw_verdict_t predicted;
	qfw_verdict_t verdict;
	fuzz_heap_watch();
	qfw_judge_read_only(run->policy, &run->state, query, run->now, &predicted);
	qfw_judge(run->policy, &run->state, query, run->now, &verdict);
	REQUIRE(verdict.action == predicted.action);
	if (verdict.action == QFW_ACTION_ALLOW) {
		check_admitted(run->policy, query, &verdict);
	}
	if (verdict.action == QFW_ACTION_ALLOW && !verdict.exempt) {
		qfw_judge_response(run->policy, &run->state, query, response, run->now, &verdict);
	}
	REQUIRE(fuzz_heap_unwatch(false) == 0);
	check_verdict(query, &verdict);
}

static qfw_query_t describe(const header_t *header, const knot_pkt_t *packet, bool is_valid)
{
	static const knot_dname_t zone[] = "\7example\3com";
	qfw_query_t query = {
		.source = qfw_addr_from_bytes(header->source, header->flags & IS_V6 ? 16 : 4),
		.port = knot_wire_get_id(packet->wire),
		.qtype = knot_pkt_qtype(packet),
		.proto = header->flags & PROTO_MASK,
		.early = (header->flags & (PROTO_MASK | IS_EARLY)) == (QFW_PROTO_QUIC | IS_EARLY),
		.name = knot_pkt_qname(packet) ?: (const knot_dname_t *)"",
	};
	uint8_t *ecs = knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	query.ecs = ecs != NULL ? knot_edns_opt_get_data(ecs) : NULL;
	query.ecs_size = ecs != NULL ? knot_edns_opt_get_length(ecs) : 0;
	query.cookie = header->flags & HAS_COOKIE;
	query.packet = packet;
	query.zone = is_valid && qfw_name_under(query.name, zone) ? zone : NULL;
	query.qclass = knot_pkt_qclass(packet);
	query.local = qfw_addr_v4(0xc0000235);
	query.local_port = 53;
	return query;
}

static void check_notice(const qfw_notice_t *notice, QFW_UNUSED void *ctx)
{
	char line[300];
	qfw_notice_text(notice, false, line, sizeof(line));
	fuzz_check_line(line);
}

static void play(run_t *run, const header_t *header, knot_pkt_t *packet, knot_pkt_t *reply)
{
	bool is_valid = knot_pkt_parse(packet, 0) == KNOT_EOK && packet->qname_size > 0;
	knot_pkt_t *empty = knot_pkt_new(NULL, KNOT_WIRE_MIN_PKTSIZE, NULL);
	REQUIRE(empty != NULL && knot_pkt_init_response(empty, packet) == KNOT_EOK);
	if (reply == NULL || knot_pkt_parse(reply, 0) != KNOT_EOK) {
		reply = empty;
	} else if (!(header->flags & IS_FORWARDED)) {
		reply->parsed = 0; // knotd parses only a response that comes from another server.
	}
	qfw_response_t response = { .packet = reply, .rcode = header->rcode };
	for (unsigned i = 0; i <= header->repeats % MAX_REPEATS; i++) {
		qfw_query_t query = describe(header, packet, is_valid);
		query.random = run->now += header->ticks * TICK;
		if (!is_valid) {
			qfw_verdict_t verdict;
			qfw_judge_malformed(run->policy, &run->state, &query, run->now, &verdict);
			qfw_judge_error(&run->state, &query, &response, run->now);
			check_verdict(&query, &verdict);
			continue;
		}
		judge(run, &query, &response);
		if ((header->flags & VARIES_NAME) && packet->lower_qname[0] > 0) {
			packet->lower_qname[1] = (uint8_t)('a' + i);
		}
	}
	qfw_state_poll(&run->state, run->now, check_notice, NULL);
	knot_pkt_free(empty);
}

void fuzz_query(const uint8_t *data, size_t size)
{
	run_t run = { .data = data, .size = size, .policy = fuzz_full_policy(), .now = FUZZ_EPOCH };
	fuzz_state_init(&run.state, run.policy);
	for (unsigned i = 0; i < MAX_EXCHANGES && run.size >= sizeof(header_t); i++) {
		const header_t *header = (const header_t *)run.data;
		run.data += sizeof(*header);
		run.size -= sizeof(*header);
		knot_pkt_t *packet = take_packet(&run, header->query_size);
		knot_pkt_t *reply = take_packet(&run, header->response_size);
		if (packet != NULL) {
			play(&run, header, packet, reply);
		}
		knot_pkt_free(packet);
		knot_pkt_free(reply);
	}
	qfw_state_clear(&run.state);
}
