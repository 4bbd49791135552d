// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

#include <libknot/descriptor.h>
#include <libknot/errcode.h>
#include <libknot/wire.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

char *test_root;
uint64_t test_seed = 1;

static struct {
	uint64_t random;
	const char *folder;
	qfw_arena_t arena;
	qfw_cache_t cache;
	qfw_holder_t holder;
	qfw_array_t firewalls;
} test;

void test_setup(void)
{
	test.random = test_seed;
	test.holder = (qfw_holder_t){ .cache = &test.cache };
	test.folder = mkdtemp(test_format("%s/XXXXXX", test_root));
	ck_assert_ptr_nonnull(test.folder);
}

void test_teardown(void)
{
	QFW_ARRAY_EACH(test_firewall_t *, firewall, &test.firewalls) {
		test_unload(*firewall);
	}
	qfw_array_clear(&test.firewalls);
	qfw_holder_clear(&test.holder);
	qfw_arena_clear(&test.arena);
	EXPECT(test.cache.tree == NULL, "the cache keeps a table that nobody holds");
}

/*! SplitMix64. */
uint64_t test_random(void)
{
	uint64_t z = test.random += UINT64_C(0x9e3779b97f4a7c15);
	z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
	return z ^ z >> 31;
}

uint64_t test_below(uint64_t bound)
{
	return test_random() % bound;
}

qfw_secret_t test_secret(void)
{
	qfw_secret_t secret;
	for (size_t i = 0; i < sizeof(secret.bytes); i++) {
		secret.bytes[i] = (uint8_t)test_random();
	}
	return secret;
}

qfw_addr_t test_near(qfw_addr_t addr, unsigned length)
{
	qfw_addr_t mask = qfw_addr_netmask(length);
	addr.high ^= test_random() & ~mask.high;
	addr.low ^= test_random() & ~mask.low;
	return addr;
}

void *test_alloc(size_t size)
{
	void *memory = qfw_arena_alloc(&test.arena, size);
	EXPECT(memory != NULL, "out of memory");
	return memory;
}

char *test_format(const char *fmt, ...)
{
	char *text = NULL;
	va_list args;
	va_start(args, fmt);
	int length = vasprintf(&text, fmt, args);
	va_end(args);
	EXPECT(length >= 0, "out of memory");
	char *kept = memcpy(test_alloc((size_t)length + 1), text, (size_t)length);
	free(text);
	return kept;
}

char *test_repeat(const char *text, size_t times)
{
	char *whole = test_alloc(strlen(text) * times + 1);
	for (char *end = whole; times > 0; times--) {
		end = stpcpy(end, text);
	}
	return whole;
}

const char *test_write(const char *name, const void *data, size_t size)
{
	const char *path = test_format("%s/%s", test.folder, name);
	FILE *file = fopen(path, "w");
	EXPECT(file != NULL, "cannot create %s", path);
	size_t written = fwrite(data, 1, size, file);
	EXPECT(fclose(file) == 0 && written == size, "cannot write %s", path);
	return path;
}

const char *test_write_text(const char *name, const char *text)
{
	return test_write(name, text, strlen(text));
}

qfw_addr_t test_addr(const char *text)
{
	qfw_addr_t addr;
	EXPECT(qfw_addr_parse(text, strlen(text), &addr), "bad address %s", text);
	return addr;
}

qfw_net_t test_net(const char *text)
{
	qfw_range_t range;
	qfw_error_t err;
	EXPECT(qfw_range_parse(text, strlen(text), &range, &err), "%s", err.text);
	return (qfw_net_t){ range.first, qfw_addr_common(range.first, range.last) };
}

const knot_dname_t *test_name(const char *text)
{
	knot_dname_t *name =
		knot_dname_from_str(test_alloc(KNOT_DNAME_MAXLEN), text, KNOT_DNAME_MAXLEN);
	EXPECT(name != NULL, "bad name %s", text);
	return name;
}

qfw_holder_t *test_holder(void)
{
	return &test.holder;
}

static qfw_policy_t *compile(const char *yaml, qfw_error_t *err)
{
	qfw_node_t file = { .kind = QFW_NODE_TEXT,
		            .key = "policy-file",
		            .text = test_write_text("policy.yaml", yaml) };
	qfw_node_t section = { .kind = QFW_NODE_MAP, .first = &file, .last = &file };
	return qfw_policy_compile(&section, &test.cache, err);
}

test_firewall_t *test_firewall_named(const char *id, const char *yaml)
{
	test_firewall_t **kept = qfw_array_push(&test.firewalls, sizeof(test_firewall_t *));
	EXPECT(kept != NULL, "out of memory");
	test_firewall_t *firewall = *kept = test_alloc(sizeof(*firewall));
	qfw_error_t err;
	qfw_secret_t secret = test_secret();
	firewall->now = TEST_EPOCH;
	firewall->policy = compile(yaml, &err);
	EXPECT(firewall->policy != NULL, "%s", err.text);
	EXPECT(qfw_state_init(&firewall->state, firewall->policy, id, &secret, &err), "%s",
	       err.text);
	return firewall;
}

test_firewall_t *test_firewall(const char *yaml)
{
	return test_firewall_named(test_format("id%zu", test.firewalls.count), yaml);
}

void test_unload(test_firewall_t *firewall)
{
	qfw_state_clear(&firewall->state);
	qfw_policy_free(firewall->policy);
	*firewall = (test_firewall_t){ 0 };
}

const char *test_policy_error(const char *yaml)
{
	qfw_error_t *err = test_alloc(sizeof(*err));
	EXPECT(compile(yaml, err) == NULL, "accepted: %.200s", yaml);
	return err->text;
}

char *test_rule(const char *key, const char *rule)
{
	char *quoted = test_alloc(strlen(rule) * 2 + 1);
	for (char *out = quoted; *rule != '\0'; rule++) {
		if (*rule == '\'') {
			*out++ = '\'';
		}
		*out++ = *rule;
	}
	return test_format("%s: ['%s']\n", key, quoted);
}

static void set_ecs(qfw_query_t *query, qfw_net_t subnet)
{
	bool v4 = qfw_addr_is_v4(subnet.addr);
	unsigned bits = subnet.length - (v4 ? QFW_V4_OFFSET : 0);
	uint8_t *option = test_alloc(20);
	knot_wire_write_u16(option, v4 ? 1 : 2);
	option[2] = (uint8_t)bits;
	knot_wire_write_u64(option + 4, v4 ? subnet.addr.low << 32 : subnet.addr.high);
	knot_wire_write_u64(option + 12, subnet.addr.low);
	query->ecs = option;
	query->ecs_size = (uint16_t)(4 + (bits + 7) / 8);
}

qfw_query_t test_query(test_query_t text)
{
	qfw_query_t query = {
		.source = test_addr(text.from != NULL ? text.from : "192.0.2.1"),
		.port = 4242,
		.proto = text.proto,
		.cookie = text.cookie,
		.name = test_name(text.name != NULL ? text.name : "www.example.com"),
		.zone = text.zone != NULL ? test_name(text.zone) : NULL,
		.qclass = text.qclass != 0 ? text.qclass : KNOT_CLASS_IN,
		.local = test_addr(text.to != NULL ? text.to : "192.0.2.53"),
		.local_port = 53,
	};
	qfw_error_t err;
	EXPECT(qfw_qtype_parse(text.type != NULL ? text.type : "A", &query.qtype, &err), "%s",
	       err.text);
	if (text.ecs != NULL) {
		set_ecs(&query, test_net(text.ecs));
	}
	return query;
}

static uint8_t *put_u16(uint8_t *out, size_t value)
{
	knot_wire_write_u16(out, (uint16_t)value);
	return out + sizeof(uint16_t);
}

static uint8_t *put_address_record(uint8_t *out, qfw_addr_t addr)
{
	uint8_t bytes[16];
	knot_wire_write_u64(bytes, addr.high);
	knot_wire_write_u64(bytes + 8, addr.low);
	size_t size = qfw_addr_is_v4(addr) ? 4 : 16;
	out = put_u16(out, 0xc000 | KNOT_WIRE_HEADER_SIZE);
	out = put_u16(put_u16(out, size == 4 ? KNOT_RRTYPE_A : KNOT_RRTYPE_AAAA), KNOT_CLASS_IN);
	out = put_u16(put_u16(out, 0), 300);
	return mempcpy(put_u16(out, size), bytes + sizeof(bytes) - size, size);
}

static uint8_t *put_opt(uint8_t *out, const test_query_t *text)
{
	*out++ = 0;
	out = put_u16(put_u16(out, KNOT_RRTYPE_OPT), text->bufsize != 0 ? text->bufsize : 1232);
	out = put_u16(put_u16(out, 0), text->dnssec ? 0x8000 : 0);
	if (text->option == 0) {
		return put_u16(out, 0);
	}
	size_t size = strlen(text->data);
	out = put_u16(put_u16(put_u16(out, size + 4), text->option), size);
	return mempcpy(out, text->data, size);
}

/*! Writes the query, or its response with QR, AA and RD, and parses it as knotd would. */
static knot_pkt_t *make_packet(uint8_t *wire, const test_query_t *text, const qfw_query_t *query,
                               bool response)
{
	size_t answers = response ? (text->answers[0] != NULL) + (text->answers[1] != NULL) : 0;
	bool edns = !response && (text->bufsize != 0 || text->dnssec || text->option != 0);
	uint8_t *out = put_u16(put_u16(wire, text->id), response ? 0x8500 : 0x0100);
	out = put_u16(put_u16(put_u16(put_u16(out, 1), answers), 0), edns);
	out = mempcpy(out, query->name, knot_dname_size(query->name));
	out = put_u16(put_u16(out, query->qtype), query->qclass);
	for (size_t i = 0; i < answers; i++) {
		out = text->wildcard ? mempcpy(out, "\1*", 2) : out;
		out = put_address_record(out, test_addr(text->answers[i]));
	}
	out = edns ? put_opt(out, text) : out;
	knot_pkt_t *packet = knot_pkt_new(wire, (uint16_t)(out - wire), NULL);
	EXPECT(packet != NULL && knot_pkt_parse(packet, 0) == KNOT_EOK, "bad packet");
	return packet;
}

static void judge_exchange(test_firewall_t *firewall, const test_query_t *text, qfw_query_t query)
{
	static uint8_t wires[2][KNOT_WIRE_MAX_PKTSIZE];
	const qfw_policy_t *policy = firewall->policy;
	qfw_verdict_t *verdict = &firewall->verdict;
	knot_pkt_t *packet = policy->detailed ? make_packet(wires[0], text, &query, false) : NULL;
	query.packet = packet;
	query.random = policy->detailed ? test_random() : 0;
	qfw_judge(policy, &firewall->state, &query, firewall->now, verdict);
	if (policy->needs_response && verdict->action == QFW_ACTION_ALLOW && !verdict->exempt) {
		knot_pkt_t *reply = make_packet(wires[1], text, &query, true);
		// knotd parses only a response that comes from another server.
		reply->parsed = text->forwarded ? reply->parsed : 0;
		qfw_judge_response(policy, &firewall->state, &query,
		                   &(qfw_response_t){ .packet = reply, .rcode = text->rcode },
		                   firewall->now, verdict);
		knot_pkt_free(reply);
	}
	knot_pkt_free(packet);
}

const char *test_judge(test_firewall_t *firewall, test_query_t text)
{
	judge_exchange(firewall, &text, test_query(text));
	const qfw_verdict_t *verdict = &firewall->verdict;
	if (verdict->action != QFW_ACTION_ALLOW) {
		return qfw_reason_name(verdict->reason);
	}
	return verdict->exempt ? "exempt" : "passed";
}

size_t test_passes(test_firewall_t *firewall, size_t count, test_query_t text)
{
	qfw_query_t query = test_query(text);
	size_t passed = 0;
	while (count-- > 0) {
		judge_exchange(firewall, &text, query);
		passed += firewall->verdict.action == QFW_ACTION_ALLOW;
	}
	return passed;
}

static void append_notice(const qfw_notice_t *notice, void *ctx)
{
	char **lines = ctx;
	char line[512];
	qfw_notice_text(notice, false, line, sizeof(line));
	*lines = test_format("%s%s\n", *lines, line);
}

const char *test_notices(test_firewall_t *firewall)
{
	char *lines = test_alloc(1);
	size_t lost = qfw_state_poll(&firewall->state, firewall->now, append_notice, &lines);
	EXPECT(lost == 0, "%zu notices were lost", lost);
	return lines;
}
