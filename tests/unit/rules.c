// SPDX-License-Identifier: GPL-3.0-or-later

/*! What each part of the language means. */

#include "tests/unit/mmdb.h"
#include "tests/unit/support.h"

#define SETTING                                                                                    \
	"geoip-db: geo.mmdb\n"                                                                     \
	"edns-options: {raw: 65001, hex: {code: 65001, encoding: hex},\n"                          \
	"               addr: {code: 0xfde9, encoding: address}}\n"                                \
	"views:\n"                                                                                 \
	"- {subnets: 192.0.2.0/24, tags: [a, b], labels: {site: example, net: 192.0.2.0/25}}\n"    \
	"- {subnets: 198.51.100.0/24, tags: [c]}\n"

/*! These take an expression, then the members of a test_query_t. */
#define HOLDS(...) EXPECT_VALUE("query-rules", "true", __VA_ARGS__, )
#define FAILS(...) EXPECT_VALUE("query-rules", "false", __VA_ARGS__, )
#define FAULTS(fault, ...) EXPECT_VALUE("query-rules", fault, __VA_ARGS__, )
#define HOLDS_AFTER(...) EXPECT_VALUE("response-rules", "true", __VA_ARGS__, )
#define EXPECT_VALUE(key, value, expr, ...)                                                        \
	ck_assert_str_eq(value_of(key, expr, (test_query_t){ .id = 7, __VA_ARGS__ }), value)

static test_firewall_t *load(const char *yaml)
{
	test_mmdb_t *db = test_mmdb_new(6);
	test_mmdb_add(db, "198.51.100.0/25", "SE");
	test_mmdb_add(db, "198.51.100.128/25", "US");
	test_mmdb_save(db, "geo.mmdb");
	return test_firewall(test_format(SETTING "%s", yaml));
}

/*! Returns "true", "false" or the name of a fault. */
static const char *value_of(const char *key, const char *expr, test_query_t query)
{
	test_firewall_t *firewall = load(test_rule(key, test_format("refuse %s", expr)));
	test_judge(firewall, query);
	qfw_verdict_t verdict = firewall->verdict;
	test_unload(firewall);
	if (verdict.action == QFW_ACTION_SERVFAIL) {
		return qfw_fault_name(verdict.fault);
	}
	return verdict.action == QFW_ACTION_REFUSE ? "true" : "false";
}

/*! Returns, for example, "refuse query-rules[2]". */
static const char *decision(test_firewall_t *firewall, test_query_t query)
{
	const qfw_verdict_t *verdict = &firewall->verdict;
	test_judge(firewall, query);
	return verdict->action == QFW_ACTION_ALLOW ?
	               "allow" :
	               test_format("%s %s[%u]", qfw_action_name(verdict->action),
	                           qfw_by_name(verdict->by), verdict->index);
}

#define EXPECT_DECISION(firewall, text, ...)                                                       \
	ck_assert_str_eq(decision(firewall, (test_query_t){ __VA_ARGS__ }), text)

TEST(names_compare_by_whole_labels)
{
	HOLDS("name == 'WWW.Example.com' && 'www.example.com.' == name");
	HOLDS("name == '.'", .name = ".");
	FAILS("name == '.' || name == ''");
	HOLDS("under(name, '.')");
	HOLDS("under(name, 'LAN')", .name = "x.lan");
	FAILS("under(name, 'lan')", .name = "plan");
	FAILS("verified || under(name, 'lan')", .name = "x\\003lan");
	FAILS("under(name, 'b.test') || name == 'a.b.test'", .name = "a\\.b.test");
	HOLDS("name == 'a\\.b.test' && name =~ '^a\\\\046b\\.test\\.$'", .name = "a\\.b.test");
	HOLDS("name == 'a\\000b.test' && name != 'a\\000c.test'", .name = "a\\000b.test");
	HOLDS("zone == 'Example.com' && under(name, zone) && name != zone", .zone = "example.com");
	HOLDS("zone == '' && !under(name, zone) && !under(zone, '.') && zone =~ '^$'");
}

TEST(variables_of_the_question_and_the_header)
{
	HOLDS("type == 'a' && type == 1 && type == 'TYPE1' && type =~ '^A$'");
	HOLDS("type IN ('A', 'CAA') && !(type IN ('A', 'NS'))", .type = "CAA");
	HOLDS("type == 999 && type =~ '^TYPE999$'", .type = "999");
	HOLDS("class == 'IN' && class != 'CH'");
	HOLDS("class == 'ch' && class == 3", .qclass = 3);
	HOLDS("class == 'CLASS77' && class =~ '^CLASS77$'", .qclass = 77);
	HOLDS("size == 33 && >id == 7 && [>opcode] == 0 && !>do && >bufsize == 512");
	HOLDS("size == '44' && >do && >do == 'true' && >bufsize == 1232", .dnssec = true);
	HOLDS(">bufsize == 512", .bufsize = 100);
}

TEST(variables_of_the_transport)
{
	HOLDS("proto == 'udp' && protocol == 'udp53' && !verified");
	HOLDS("proto == 'udp' && verified", .cookie = true);
	HOLDS("proto == 'udp' && protocol == 'doq' && verified", .proto = QFW_PROTO_QUIC);
	HOLDS("proto == 'tcp' && protocol == 'dot' && verified", .proto = QFW_PROTO_TLS);
	HOLDS("protocol == 'tcp53' && verified && >bufsize == 65535", .proto = QFW_PROTO_TCP);
	HOLDS("port == 4242 && server_port == 53 && server_ip == '192.0.2.53'");
	HOLDS("server_ip == '[::1]' && server_ip =~ '^\\[::1]$'", .to = "::1");
}

TEST(addresses_compare_by_value)
{
	HOLDS("client_ip == '2001:DB8:0::1' && client_ip == '[2001:db8::1]'",
	      .from = "2001:db8::1");
	HOLDS("client_ip == '192.0.2.1' && client_ip =~ '^192'", .from = "::ffff:192.0.2.1");
	HOLDS("client_ip IN ('::1', '::ffff:192.0.2.1') && client_ip == source_ip");
	HOLDS("incidr(client_ip, '192.0.2.64/27')", .from = "192.0.2.95");
	FAILS("incidr(client_ip, '192.0.2.64/27')", .from = "192.0.2.96");
	HOLDS("incidr(client_ip, '2001:db8::/32')", .from = "2001:db8::1");
	HOLDS("incidr(client_ip, [view/net]) && !incidr('192.0.2.128', [view/net])");
	FAILS("incidr(client_ip, [view/net])", .from = "203.0.113.1");
}

TEST(an_ipv6_network_holds_no_ipv4_address)
{
	FAILS("incidr(client_ip, '::/8')");
	FAILS("incidr(source_ip, '::/0')");
	FAILS("incidr(client_ip, '::' + '/0')");
	FAILS("incidr(client_ip, '0.0.0.0/0')", .from = "::1");
}

TEST(only_source_ip_and_country_follow_ecs)
{
	HOLDS("client_ip == '192.0.2.1' && source_ip == '198.51.100.0' && country == 'se' && "
	      "tagged('a')",
	      .ecs = "198.51.100.0/24");
	HOLDS("source_ip == '192.0.2.1' && country == ''", .ecs = "10.0.0.0/24");
	HOLDS("country IN ('US', 'CA') && country =~ '^US$'", .from = "198.51.100.128");
	HOLDS("incidr(source_ip, '198.51.100.0/24')", .ecs = "198.51.100.0/25");
	FAILS("incidr(source_ip, '198.51.100.0/25')", .ecs = "198.51.100.0/24");
}

TEST(a_subnet_must_lie_wholly_inside_a_network_from_a_label)
{
	HOLDS("incidr(source_ip, [view/net])", .ecs = "192.0.2.0/25");
	FAILS("incidr(source_ip, [view/net])", .ecs = "192.0.2.0/24");
}

TEST(tags_labels_and_options)
{
	HOLDS("tagged('a') && tagged('b') && !tagged('c') && [view/site] == 'example'");
	HOLDS("tagged('c') && !tagged('a') && [view/site] == ''", .from = "198.51.100.1");
	HOLDS("!tagged('a') && [view/site] == ''", .from = "203.0.113.1");
	HOLDS("under(name, [view/site] + '.COM')");
	HOLDS("[metadata_edns0/raw] == 'JKLM' && [metadata_edns0/hex] == '4a4b4c4d' && "
	      "[metadata_edns0/addr] == '74.75.76.77'",
	      .option = 65001, .data = "JKLM");
	HOLDS("[metadata_edns0/addr] == ''", .option = 65001, .data = "JKL");
	HOLDS("[metadata_edns0/raw] == '' && [metadata_edns0/hex] == ''", .option = 65002,
	      .data = "x");
	HOLDS("[metadata_edns0/raw] == '' && !incidr([metadata_edns0/addr], '::/0')");
	HOLDS("atoi([metadata_edns0/raw]) == -12", .option = 65001, .data = "-12");
}

TEST(variables_of_the_response)
{
	HOLDS_AFTER("rcode == 'NOERROR' && rsize == 33 && >rflags == 'qr,aa,rd'");
	HOLDS_AFTER("rcode == 'nxdomain' && rcode == 3 && rcode =~ '^NXDOMAIN$'", .rcode = 3);
	HOLDS_AFTER("response_ip == '' && !incidr(response_ip, '::/0') && response_ip !~ '.'");
	HOLDS_AFTER("response_ip == '10.0.0.1' && rsize == 33 + 31 + 43",
	            .answers = { "10.0.0.1", "::2" });
	HOLDS_AFTER("response_ip == '::2' && tagged('a')", .answers = { "::2", "10.0.0.1" });
}

TEST(operators_bind_as_in_c)
{
	HOLDS("true || false && false");
	FAILS("(true || false) && false");
	FAILS("!false && false");
	HOLDS("2 + 3 * 4 == 14 && 10 - 3 - 2 == 5 && 7 / 2 == 3.5 && 7 % 4 * 2 == 6 && --1 == 1");
	HOLDS("1 < 2 && !(2 < 2) && 2 <= 2 && 3 > 2 && !(2 > 2) && 2 >= 2 && 1 != 2");
	HOLDS("'a' < 'ab' && 'b' > 'ab' && 'a' <= 'a' && 'a' + 1 + port == 'a14242'");
	HOLDS("atoi(port) + 1 == 4243 && atoi('12') == 12 && -0 IN (0, 1)");
	HOLDS("1 / 0 > 1000 && 0 / 0 != 0 / 0");
	HOLDS("'it\\'s' == \"it's\" && name !~ 'WWW' && name =~ '(?i)WWW' && name =~ '^\\w{3}\\.'");
}

TEST(powers_and_bits_bind_as_in_govaluate)
{
	HOLDS("3 ** 4 == 81 && 2 * 3 ** 2 == 18 && 2 ** 3 ** 2 == 64 && -2 ** 2 == 4");
	HOLDS("2 ** -1 == 0.5 && 0xff == 255 && 0X10 + 1 == 17 && type == 0x1c", .type = "AAAA");
	HOLDS("100 | 50 == 118 && 100 & 50 == 32 && 100 ^ 50 == 86 && ~10 == -11 && 5.9 & 7 == 5");
	HOLDS("1 | 2 & 2 == 2 && 1 << 2 + 1 == 8 && 1 << 2 & 15 == 4 && -1 & 0xff == 255");
	HOLDS("port >> 8 == 16 && port>>8 == 16 && 1024>>>id == 8 && >id & 1 == 1 && port>>size == 0");
	HOLDS("size>>id && !(size>>bufsize)");
	HOLDS("1 << 64 == 0 && 1 << -1 == 0 && 1 << 63 == 2 ** 63 && 2 ** 63 >> 62 == 2");
	HOLDS("1 / 0 & 1 == 0 && 0 / 0 | 0 == -(2 ** 63) && 2 ** 200 ^ 0 < 0");
}

TEST(a_choice_takes_one_value_and_leaves_the_other_alone)
{
	HOLDS("type == 'A' ? size < 100 : atoi([view/site]) > 0");
	FAULTS("not-a-number", "type == 'A' ? size < 100 : atoi([view/site]) > 0", .type = "NS");
	HOLDS("size < (verified ? 10 : 20 + 20) && (false ? 1 : (true ? 2 : 3)) == 2");
	HOLDS("type == (verified ? 'TXT' : 'a') && (verified ? 'x' : 'WWW.example.com') == name");
	HOLDS("under(name, tagged('a') ? [view/site] + '.com' : 'test')");
	HOLDS("incidr(verified ? server_ip : client_ip, verified ? '::/0' : '192.0.2.0/31')");
	HOLDS("(verified ? zone : name) =~ '^www' && (true ? 1 : 2) + 'a' == '1a'");
	HOLDS("atoi(verified ? '1' : '2') == 2 && !exceeds(1, verified ? 'a' : 'b')");
	HOLDS("(false ? 1 ?\? 2) == 2 && ((true ? 1) ?\? 2) == 1 && ((false ? 1) : 3) == 3");
	HOLDS("([view/site] ?\? 'other') == ''", .from = "203.0.113.1");
	HOLDS("verified ? 'false' : 'true'");
}

TEST(text_can_be_a_condition_and_a_condition_text)
{
	HOLDS("[metadata_edns0/raw]", .option = 65001, .data = "TRue");
	FAILS("[metadata_edns0/raw]", .option = 65001, .data = "truer");
	FAILS("[view/site]");
	HOLDS("'is ' + true + ' ' + (size > 100) == 'is true false'");
	HOLDS("incidr('1:2:3:4::1', '1:2:3:4::/32') && atoi('4') == 4.0");
}

TEST(a_pattern_may_be_made_at_query_time)
{
	HOLDS("name =~ [view/site] && name !~ '^' + [view/site] && name =~ zone + '$'",
	      .zone = "example.com");
	HOLDS("name =~ '\\.' + [view/site] + '\\.com\\.$'");
	FAILS("name =~ '\\.' + [view/site] + '\\.com\\.$'", .name = "wwwxexample.com");
	HOLDS("name =~ (verified ? '^x' : '^\\w{3}\\.')");
	const char *longest = test_format("%sexample.com", test_repeat("a.", 120));
	HOLDS("name =~ '^(\\w+\\.)*' + [view/site]", .name = longest);

	const char *rule = "name =~ [metadata_edns0/raw]";
	HOLDS(rule, .option = 65001, .data = test_format("%s|www", test_repeat("x", 252)));
	FAULTS("not-a-pattern", rule, .option = 65001,
	       .data = test_format("%s|www", test_repeat("x", 253)));
	FAULTS("not-a-pattern", rule, .option = 65001, .data = "a)");
	FAULTS("not-a-pattern", rule, .option = 65001, .data = "(*UTF)a");
	FAULTS("not-a-pattern", rule, .option = 65001, .data = "((a{9}b){999}){999}");
	FAULTS("not-a-pattern", rule, .option = 65001,
	       .data = test_format("%sa%s", test_repeat("(", 17), test_repeat(")", 17)));
	FAULTS("regex-budget", rule, .option = 65001, .data = "(.+)+\\d", .name = longest);
	// No one place takes 50,000 steps.
	FAULTS("regex-budget", rule, .option = 65001, .data = "a.*a.*\\d", .name = longest);
}

TEST(atoi_reads_a_literal_as_it_reads_an_option)
{
	HOLDS("atoi('-12') == -12 && atoi('5000000000') == 5000000000");
}

TEST(random_is_even_and_drawn_anew)
{
	test_firewall_t *firewall = test_firewall("query-rules:\n"
	                                          "- drop random() < 0 || random() >= 1\n"
	                                          "- refuse random() < 0.5 && random() < 0.5\n");
	unsigned refused = 0;
	for (unsigned i = 0; i < 10000; i++) {
		test_judge(firewall, (test_query_t){ 0 });
		EXPECT(firewall->verdict.action != QFW_ACTION_DROP, "out of range");
		refused += firewall->verdict.action == QFW_ACTION_REFUSE;
	}
	EXPECT(refused > 2200 && refused < 2800, "%u of 10000", refused);
}

TEST(an_expression_without_a_value_gives_servfail)
{
	FAULTS("not-a-number", "atoi([view/site]) > 0");
	FAULTS("not-a-number", "atoi([metadata_edns0/raw]) > 0 || true");
	FAULTS("not-an-address", "!incidr([view/site], '10.0.0.0/8')");
	FAULTS("not-an-address", "incidr(client_ip, [view/site])");
	FAULTS("not-a-name", "under(name, [view/site] + '..com')");
	FAULTS("regex-budget", "name =~ '^(a+)+$'", .name = test_repeat("a", 60));
	FAULTS("text-too-long", "[metadata_edns0/hex] == ''", .option = 65001,
	       .data = test_repeat("x", 8193));
	FAILS("[metadata_edns0/hex] == '' || [metadata_edns0/hex] == '0'", .option = 65001,
	      .data = test_repeat("x", 8000));
	HOLDS("true || atoi([view/site]) > 0");
	FAILS("false && atoi([view/site]) > 0");
	EXPECT_DECISION(load("query-rules: ['log false', 'allow atoi([view/site]) > 0']"),
	                "servfail query-rules[1]", 0);
}

TEST(every_action_in_both_lists_and_as_the_default)
{
	static const char *const actions[][2] = {
		{ "refuse", "refuse" }, { "block", "block" },       { "nxdomain", "block" },
		{ "drop", "drop" },     { "servfail", "servfail" }, { "truncate", "truncate" },
	};
	static const char *const lists[] = { "query-rules", "response-rules" };
	for (size_t i = 0; i < QFW_COUNT(actions); i++) {
		for (size_t j = 0; j < QFW_COUNT(lists); j++) {
			test_firewall_t *firewall = test_firewall(test_format(
				"%s: [allow type == 'MX', %s true]", lists[j], actions[i][0]));
			EXPECT_DECISION(firewall, test_format("%s %s[1]", actions[i][1], lists[j]),
			                0);
			EXPECT_VERDICT(firewall, j == 0 ? "query-rule" : "response-rule", 0);
			EXPECT_VERDICT(firewall, "passed", .type = "MX");
		}
		EXPECT_DECISION(test_firewall(test_format("query-default: %s", actions[i][0])),
		                test_format("%s query-default[0]", actions[i][1]), 0);
	}
}

TEST(truncate_leaves_a_verified_query_to_the_next_rule)
{
	test_firewall_t *firewall = test_firewall(
		"{query-rules: [truncate true, drop type == 'MX'], query-default: truncate}");
	EXPECT_DECISION(firewall, "truncate query-rules[0]", .type = "MX");
	EXPECT_DECISION(firewall, "drop query-rules[1]", .type = "MX", .cookie = true);
	EXPECT_DECISION(firewall, "allow", .proto = QFW_PROTO_TCP);
}

TEST(the_first_four_log_rules_are_noted)
{
	test_firewall_t *firewall = test_firewall(test_format(
		"query-rules: [log false, %s refuse true]", test_repeat("log true, ", 6)));
	EXPECT_DECISION(firewall, "refuse query-rules[7]", 0);
	ck_assert_uint_eq(firewall->verdict.logged_count, 4);
	ck_assert_mem_eq(firewall->verdict.logged, ((uint32_t[]){ 1, 2, 3, 4 }),
	                 4 * sizeof(uint32_t));
}

TEST(rules_stand_between_step_5_and_the_limits)
{
	test_firewall_t *firewall = test_firewall(
		"{refuse-qtypes: MX, query-rules: [refuse type != 'A', allow true], "
		"rate-limit-qps: 1, exempt-sources: '::1', response-rules: [drop type == 'NS']}");
	EXPECT_VERDICT(firewall, "qtype-refused", .type = "MX");
	EXPECT_VERDICT(firewall, "query-rule", .type = "NS");
	EXPECT_VERDICT(firewall, "exempt", .type = "NS", .from = "::1");
	EXPECT_VERDICT(firewall, "passed", 0);
	EXPECT_VERDICT(firewall, "rate-limited", 0);
	ck_assert_int_eq(firewall->verdict.by, QFW_BY_NONE);
}

TEST(exempt_if_skips_steps_1_to_4_and_no_more)
{
	static const char *const steps[][2] = {
		{ "deny-sources: 198.51.100.1", "ip-denied" },
		{ "allow-sources: 192.0.2.1", "ip-not-allowed" },
		{ "deny-countries: SE", "country-denied" },
		{ "allow-countries: US", "country-not-allowed" },
	};
	for (size_t i = 0; i < QFW_COUNT(steps); i++) {
		test_firewall_t *firewall = load(test_format(
			"%s\nexempt-if: [name == 'open.test', type != 'A']\nrefuse-qtypes: MX\n"
			"query-rules: [drop type == 'NS']\nrate-limit-qps: 2",
			steps[i][0]));
		EXPECT_VERDICT(firewall, steps[i][1], .from = "198.51.100.1");
		EXPECT_VERDICT(firewall, "qtype-refused", .from = "198.51.100.1", .type = "MX");
		ck_assert_int_eq(firewall->verdict.by, QFW_BY_NONE);
		EXPECT_VERDICT(firewall, "query-rule", .from = "198.51.100.1", .type = "NS");
		EXPECT_VERDICT(firewall, "passed", .from = "198.51.100.1", .name = "open.test");
		EXPECT_VERDICT(firewall, "passed", .from = "198.51.100.1", .type = "CAA");
		EXPECT_VERDICT(firewall, "rate-limited", .from = "198.51.100.1", .type = "CAA");
	}
	EXPECT_DECISION(load("deny-sources: 192.0.2.1\nexempt-if: ['atoi([view/site]) > 0']"),
	                "servfail exempt-if[0]", 0);
}

TEST(the_scope_covers_only_clients_who_fare_the_same)
{
	static const struct {
		const char *rule;
		const char *ecs;
		unsigned scope;
	} cases[] = {
		{ "refuse type == 'MX'", "198.51.100.0/24", 0 },
		{ "refuse country == 'US'", "198.51.100.0/24", 25 },
		{ "refuse country == 'US'", "198.51.100.0/26", 26 },
		{ "refuse incidr(source_ip, '198.51.100.128/25')", "198.51.100.0/25", 25 },
		{ "refuse incidr(source_ip, '198.51.100.128/25')", "198.51.100.0/24", 32 },
		{ "refuse source_ip == '198.51.100.7'", "198.51.100.0/24", 32 },
		{ "refuse source_ip =~ '7]$'", "2001:db8::/48", 128 },
	};
	for (size_t i = 0; i < QFW_COUNT(cases) * 2; i++) {
		test_firewall_t *firewall = load(test_rule(
			i % 2 == 0 ? "query-rules" : "response-rules", cases[i / 2].rule));
		EXPECT_VERDICT(firewall, "passed", .ecs = cases[i / 2].ecs);
		EXPECT(firewall->verdict.scope == cases[i / 2].scope, "%s: scope %u",
		       cases[i / 2].rule, firewall->verdict.scope);
	}
}

TEST(many_rules_of_one_name_that_do_not_decide)
{
	const char *pair = "- log name IN ('a.test', 'a.test')\n- truncate name == 'a.test'\n";
	test_firewall_t *firewall = test_firewall(
		test_format("query-rules:\n%s- drop name == 'a.test'", test_repeat(pair, 1000)));
	const qfw_verdict_t *verdict = &firewall->verdict;
	ck_assert_uint_eq(firewall->policy->query_rules.postings.count, QFW_MAX_LOGGED + 2);
	EXPECT_VERDICT(firewall, "query-rule", .name = "a.test");
	ck_assert(verdict->action == QFW_ACTION_TRUNCATE && verdict->index == 1);
	EXPECT_VERDICT(firewall, "query-rule", .name = "a.test", .proto = QFW_PROTO_TCP);
	ck_assert(verdict->action == QFW_ACTION_DROP && verdict->index == 2000);
	ck_assert(verdict->logged_count == QFW_MAX_LOGGED && verdict->logged[3] == 6);
}

TEST(only_a_space_that_is_escaped_or_inside_is_part_of_a_name)
{
	static const char *const cases[][2] = {
		{ " a.test. \t", "a.test" },   { "a b.test ", "a\\032b.test" },
		{ "\\ a\\  ", "\\032a\\032" }, { "a\\032", "a\\032" },
		{ "a\\\\ ", "a\\092" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *rule = test_format("drop name == '%s'", cases[i][0]);
		EXPECT_VERDICT(test_firewall(test_rule("query-rules", rule)), "query-rule",
		               .name = cases[i][1]);
	}
	EXPECT_CONTAINS(test_policy_error("query-rules: drop name == ' '"), "not a domain name");
}
