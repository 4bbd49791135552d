// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/shadow.h"

#include "tests/unit/support.h"

#define RULES 6
#define PICK(array) ((array)[test_below(QFW_COUNT(array))])

static const char *random_condition(unsigned depth)
{
	static const char *const simple[] = {
		"name == 'a.test'",
		"name == 'b.a.test'",
		"name IN ('a.test', 'b.test')",
		"name IN ('b.a.test', 'test')",
		"name != 'a.test'",
		"under(name, 'a.test')",
		"under(name, 'b.a.test')",
		"under(name, 'test')",
		"under(zone, 'test')",
		"under('a.test', name)",
		"zone == 'a.test'",
		"zone == ''",
		"name =~ '^a'",
		"name =~ '^b'",
		"type == 'A'",
		"type == 'CAA'",
		"type IN ('A', 'TXT')",
		"type IN ('A', 'CAA')",
		"incidr(client_ip, '192.0.2.0/24')",
		"incidr(client_ip, '192.0.2.0/25')",
		"incidr(source_ip, '192.0.2.0/24')",
		"incidr(source_ip, '192.0.2.0/25')",
		"size > 25",
		"size < 25",
		"size > 35",
		"verified",
		"false",
	};
	switch (depth > 0 ? test_below(5) : 0) {
	case 1:
	case 2:
		return test_format("(%s %s %s)", random_condition(depth - 1),
		                   test_below(2) ? "&&" : "||", random_condition(depth - 1));
	case 3:
		return test_format("!(%s)", random_condition(depth - 1));
	default:
		return PICK(simple);
	}
}

static void mark(uint32_t rule, uint32_t by, void *ctx)
{
	EXPECT(by < rule, "rule %u cannot shadow %u", by, rule);
	*(unsigned *)ctx |= 1U << rule;
}

static test_query_t random_query(void)
{
	static const char *const names[] = { "test",   "a.test",     "b.a.test",
		                             "b.test", "c.b.a.test", "other" };
	static const char *const types[] = { "A", "TXT", "CAA" };
	static const char *const sources[] = { "192.0.2.1", "192.0.2.200", "198.51.100.1" };
	static const char *const subnets[] = { NULL, "192.0.2.0/24", "192.0.2.0/25" };
	const char *name = PICK(names);
	return (test_query_t){ .name = name,
		               .zone = test_below(2) ? name : NULL,
		               .type = PICK(types),
		               .from = PICK(sources),
		               .ecs = PICK(subnets),
		               .proto = test_below(2) ? QFW_PROTO_TCP : QFW_PROTO_UDP };
}

TEST(a_rule_that_is_called_shadowed_never_decides)
{
	static const char *const actions[] = { "drop", "refuse", "drop", "truncate", "log" };
	int reported = 0;
	for (unsigned round = 0; round < 600; round++) {
		const char *yaml = "query-rules:\n";
		for (unsigned i = 0; i < RULES; i++) {
			yaml = test_format("%s- %s %s\n", yaml, PICK(actions),
			                   random_condition(round % 3));
		}
		test_firewall_t *firewall = test_firewall(yaml);
		const qfw_verdict_t *verdict = &firewall->verdict;
		unsigned shadowed = 0;
		EXPECT(qfw_rules_shadowed(&firewall->policy->query_rules, mark, &shadowed),
		       "no memory");
		reported += __builtin_popcount(shadowed);
		for (unsigned i = 0; shadowed != 0 && i < 100; i++) {
			test_judge(firewall, random_query());
			EXPECT(verdict->action == QFW_ACTION_ALLOW ||
			               !(shadowed >> verdict->index & 1),
			       "rule %u decides in %s", verdict->index, yaml);
		}
		test_unload(firewall);
	}
	EXPECT(reported > 150, "only %d were reported, too few to tell much", reported);
}
