// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/event.h"

#include <stdlib.h>

#include "tests/unit/support.h"

static const char *line_of(test_query_t text, const char *zone, qfw_verdict_t verdict, size_t size)
{
	qfw_query_t query = test_query(text);
	qfw_event_t event;
	qfw_event_fill(&event, &query, zone != NULL ? test_name(zone) : NULL, &verdict);
	// On the heap and of the exact size, so that a sanitizer sees any overrun.
	char *line = malloc(size);
	EXPECT(line != NULL, "out of memory");
	qfw_event_text(&event, line, size);
	const char *kept = test_format("%s", line);
	free(line);
	return kept;
}

static qfw_verdict_t full_verdict(qfw_action_t action, qfw_reason_t reason, const char *subnet)
{
	return (qfw_verdict_t){ .action = action,
		                .reason = reason,
		                .country = qfw_country_from_letters("de", 2),
		                .dry_run = true,
		                .has_subnet = true,
		                .subnet = test_net(subnet) };
}

TEST(fields_come_in_order)
{
	qfw_verdict_t verdict =
		full_verdict(QFW_ACTION_REFUSE, QFW_REASON_IP_DENIED, "192.0.2.0/24");
	ck_assert_str_eq(
		line_of((test_query_t){ .from = "198.51.100.7" }, "example.com", verdict, 512),
		"action=refuse reason=ip-denied client=198.51.100.7 port=4242 proto=udp "
		"ecs=192.0.2.0/24 country=DE dry-run=on zone=example.com. type=A "
		"name=www.example.com.");
}

TEST(fields_that_do_not_apply_are_left_out)
{
	qfw_verdict_t verdict = { .action = QFW_ACTION_DROP, .reason = QFW_REASON_RATE_LIMITED };
	test_query_t query = { .from = "::1", .type = "999", .name = ".", .proto = QFW_PROTO_TCP };
	ck_assert_str_eq(line_of(query, NULL, verdict, 512),
	                 "action=drop reason=rate-limited client=::1 port=4242 proto=tcp "
	                 "type=TYPE999 name=.");
}

TEST(the_longest_line_keeps_every_field)
{
	const char *addr = "2fff:ffff:ffff:ffff:ffff:ffff:ffff:ffff";
	const char *label = test_repeat("\\032", 63);
	const char *name =
		test_format("%s.%s.%s.%s.end.", label, label, label, test_repeat("\\010", 57));
	test_query_t query = {
		.from = addr, .type = "NSEC3PARAM", .name = name, .proto = QFW_PROTO_QUIC
	};
	qfw_verdict_t verdict =
		full_verdict(QFW_ACTION_TRUNCATE, QFW_REASON_COUNTRY_NOT_ALLOWED, addr);
	for (size_t size = QFW_EVENT_MIN_LINE; size <= 512; size++) {
		const char *line = line_of(query, name, verdict, size);
		size_t length = strlen(line), fields = 1;
		for (const char *c = line; *c != '\0'; c++) {
			fields += *c == ' ' || *c == '\n';
		}
		EXPECT(length < size && fields == 11 && strcmp(line + length - 5, ".end.") == 0,
		       "in %zu bytes: %s", size, line);
		EXPECT_CONTAINS(line, ".end. type=NSEC3PARAM name=...");
	}
}
