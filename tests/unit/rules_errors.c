// SPDX-License-Identifier: GPL-3.0-or-later

/*! Rules that must not load, and the limits. */

#include "tests/unit/support.h"

static const char *error_of(const char *rule)
{
	return test_policy_error(
		test_format("views: [{subnets: '::1', tags: staff, labels: {site: a}}]\n"
	                    "edns-options: {device: 65001}\n%s",
	                    test_rule("query-rules", rule)));
}

TEST(an_error_has_its_column_and_cause)
{
	static const struct {
		const char *rule;
		unsigned column;
		const char *cause;
	} cases[] = {
		{ "refsue true", 1, "did you mean 'refuse'" },
		{ "type == 'A'", 1, "starts with an action" },
		{ "drop", 5, "expected a value, found the end" },
		{ "drop clientip == '::1'", 6, "did you mean 'client_ip'" },
		{ "drop undr(name, 'a')", 6, "did you mean 'under'" },
		{ "drop tagged('staf')", 13, "did you mean 'staff'" },
		{ "drop [view/sit] == ''", 6, "did you mean 'site'" },
		{ "drop [metadata_edns0/devise] == ''", 6, "did you mean 'device'" },
		{ "drop [geoip/country/code] == ''", 6, "'view/'" },
		{ "drop rcode == 0", 6, "only in response-rules" },
		{ "drop true && response_ip == ''", 14, "only in response-rules" },
		{ "drop type == 'AAA'", 14, "'AAA'" },
		{ "drop type IN ('A', 65536)", 20, "65536" },
		{ "drop class == 'XX'", 15, "'XX'" },
		{ "drop proto == 'dot'", 15, "'dot'" },
		{ "drop protocol == 'doh'", 18, "for resolvers" },
		{ "drop country == 'UK'", 17, "GB" },
		{ "drop name == 'a..b'", 14, "not a domain name" },
		{ "drop name == 'caf\xc3\xa9.test'", 14, "xn--" },
		{ "drop name == 5", 14, "expected a name, found a number" },
		{ "drop name == client_ip", 14, "expected a name, found an address" },
		{ "drop client_ip == '10.0.0.0/8'", 19, "use incidr()" },
		{ "drop incidr(client_ip, '10.0.0.0/33')", 24, "10.0.0.0/33" },
		{ "drop incidr(name, '10.0.0.0/8')", 13, "expected an address" },
		{ "drop under(name)", 6, "takes 2 arguments, not 1" },
		{ "drop under(name, '*.test')", 18, "no wildcard" },
		{ "drop under(name, '')", 18, "empty" },
		{ "drop atoi('x') > 1", 11, "not a whole number" },
		{ "drop size > '100'", 13, "leave out the quotes" },
		{ "drop size", 6, "expected a condition, found a number" },
		{ "drop name * 2 > 1", 6, "expected a number" },
		{ "drop name =~ 'ab)c'", 17, "not a regular expression" },
		{ "drop name =~ 5", 14, "expected a string, found a number" },
		{ "drop name =~ zone + '\\\\.x'", 22, "did you mean '\\.'" },
		{ "drop verified ? true", 15, "as in a ? b : false" },
		{ "drop >do ? true : >rd ? true : false", 23, "as in a ? b : (c ? d : e)" },
		{ "drop >do ? >rd ? true : false : true", 16, "needs parentheses" },
		{ "drop size ? true : false", 6, "expected a condition" },
		{ "drop type == (>do ? 'A' : 'AAA')", 27, "'AAA'" },
		{ "drop (>do ? name : client_ip) == ''", 20, "expected a name, found an address" },
		{ "drop size > (>do ? '1' : '2')", 18, "leave out the quotes" },
		{ "drop type == 'A' & verified", 18, "did you mean '&&'" },
		{ "drop name ^ 1 == 1", 6, "expected a number" },
		{ "drop ~true", 7, "expected a number" },
		{ "drop true + true == ''", 6, "expected a string" },
		{ "drop type == 1.5", 14, "1.5" },
		{ "drop name + 'x'", 11, "expected a condition, found a string" },
		{ "drop name = 'a'", 11, "did you mean '=='" },
		{ "drop true and true", 11, "did you mean '&&'" },
		{ "drop true | true", 11, "did you mean '||'" },
		{ "drop name == 'a", 14, "no closing '" },
		{ "drop name == 'a\\", 14, "no closing '" },
		{ "drop (true", 11, "expected ')'" },
		{ "drop type IN ()", 15, "expected a value" },
		{ "drop client_ip == 10.0.0.1", 23, "go in quotes" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *error = error_of(cases[i].rule);
		EXPECT_CONTAINS(error, test_format("policy.yaml:3: query-rules[0]: column %u: ",
		                                   cases[i].column));
		EXPECT_CONTAINS(error, cases[i].cause);
	}
}

TEST(an_error_names_the_list_and_the_entry)
{
	EXPECT_CONTAINS(test_policy_error("response-rules:\n- log true\n- drop rcode == 'NOPE'"),
	                "policy.yaml:3: response-rules[1]: column 15: ");
	EXPECT_CONTAINS(test_policy_error("exempt-if:\n- verified\n- rsize > 1"),
	                "policy.yaml:3: exempt-if[1]: column 1: ");
	EXPECT_CONTAINS(test_policy_error("query-default: log"), "query-default");
	EXPECT_CONTAINS(test_policy_error("edns-options: {a: 0x10000}"), "not an option code");
	EXPECT_CONTAINS(test_policy_error("edns-options: {a: 1, a: 2}"), "repeated");
	EXPECT_CONTAINS(test_policy_error("edns-options: {a: {encoding: hex}}"), "code");
}

TEST(nesting_has_a_limit_and_no_depth_overflows_the_stack)
{
	// What is repeated in front, the middle, what is repeated behind, and the end.
	static const char *const shapes[][4] = {
		{ "(", "true", ")", "" },         { "!", "true", "", "" },
		{ "-", "1", "", " == 1" },        { "", "1", "+1", " > 0" },
		{ "", "name", "+''", "!=''" },    { "", "true", "==true", "" },
		{ "", "1", "**1", " > 0" },       { "~", "0", "", " <= 0" },
		{ "1>0?(", "true", "):>do", "" }, { "", "true", "?\?true", "" },
		{ "atoi(", "1", ")", " > 0" },    { "true&&(", "true", ")", "" },
	};
	static const size_t depths[] = { 60, 66, 100000 };
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		for (size_t j = 0; j < QFW_COUNT(depths); j++) {
			const char *rule = test_format(
				"drop %s%s%s%s", test_repeat(shapes[i][0], depths[j]), shapes[i][1],
				test_repeat(shapes[i][2], depths[j]), shapes[i][3]);
			if (j == 0) {
				EXPECT_VERDICT(test_firewall(test_rule("query-rules", rule)),
				               "query-rule", 0);
			} else {
				EXPECT_CONTAINS(error_of(rule), "limit of 64 levels");
			}
		}
	}
}

TEST(a_chain_or_a_list_is_limited_only_by_length)
{
	const char *rules[] = {
		test_format("drop %strue", test_repeat("false || ", 100000)),
		test_format("drop %strue", test_repeat("true && ", 100000)),
		test_format("drop port IN (%s4242)", test_repeat("1, ", 100000)),
		test_format("drop%strue", test_repeat(" ", (1 << 20) - 8)),
	};
	for (size_t i = 0; i < QFW_COUNT(rules); i++) {
		EXPECT_VERDICT(test_firewall(test_rule("query-rules", rules[i])), "query-rule", 0);
	}
	EXPECT_CONTAINS(error_of(test_format("drop%strue", test_repeat(" ", (1 << 20) - 7))),
	                "limit of 1024 KiB");
}
