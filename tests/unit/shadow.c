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

static void note(uint32_t rule, uint32_t by, void *ctx)
{
	const char **found = ctx;
	*found = test_format("%s%u by %u,", *found, rule, by);
}

TEST(a_shadow_is_found_across_many_rules)
{
	static const char *const pairs[][2] = {
		{ "incidr(client_ip, '10.0.0.1-10.0.1.7')", "incidr(client_ip, '10.0.1.0/30')" },
		{ "incidr(client_ip, '::/0')", "verified && incidr(client_ip, '2001:db8::1')" },
		{ "type IN ('A', 'MX')", "type == 'MX' && size > 9" },
		{ "under(zone, 'test') && >do", "zone == 'a.b.test' && port == 0 && >do" },
		{ "name =~ '^a' || size > 99", "size > 99" },
		{ "!verified && (port == 0 || size < 9)", "port == 0 && !verified" },
		{ "true", "name == 'test'" },
	};
	enum { BETWEEN = 10000 };
	char *between = test_alloc((size_t)BETWEEN * 64);
	char *end = between;
	for (unsigned i = 0; i < BETWEEN; i++) {
		end = stpcpy(end, test_format("- drop class == 'CH' && >id == %u\n", i));
	}
	for (size_t i = 0; i < QFW_COUNT(pairs); i++) {
		test_firewall_t *firewall =
			test_firewall(test_format("query-rules:\n%s- drop %s\n- drop %s\n", between,
		                                  pairs[i][0], pairs[i][1]));
		const char *found = "";
		ck_assert(qfw_rules_shadowed(&firewall->policy->query_rules, note, &found));
		ck_assert_str_eq(found, "10001 by 10000,");
		test_unload(firewall);
	}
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
