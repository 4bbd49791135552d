// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/mmdb.h"
#include "tests/unit/support.h"

static void write_database(void)
{
	test_mmdb_t *db = test_mmdb_new(6);
	test_mmdb_add(db, "192.0.2.0/24", "DE");
	test_mmdb_add(db, "198.51.100.0/25", "US");
	test_mmdb_add(db, "198.51.100.128/25", "KP");
	test_mmdb_save(db, "geo.mmdb");
}

/*! Every rule objects to the query. Taking the first away must uncover the next. */
TEST(the_first_stage_that_objects_decides)
{
	static const char *const stages[][2] = {
		{ "exempt-sources: 192.0.2.1", "exempt" },
		{ "deny-sources: 192.0.2.1", "ip-denied" },
		{ "allow-sources: 198.51.100.0/24", "ip-not-allowed" },
		{ "deny-countries: DE", "country-denied" },
		{ "allow-countries: US", "country-not-allowed" },
		{ "refuse-qtypes: MX", "qtype-refused" },
		{ "rate-limit-qps: 1", "rate-limited" },
		{ "total-limit-qps: 1", "total-limited" },
		{ "geoip-db: geo.mmdb", "passed" },
	};
	write_database();
	test_firewall_t *spender =
		test_firewall_named("id", "{rate-limit-qps: 1, total-limit-qps: 1}");
	EXPECT_VERDICT(spender, "passed", .type = "MX");
	const char *yaml = "";
	for (size_t i = QFW_COUNT(stages); i-- > 0;) {
		yaml = test_format("%s%s\n", yaml, stages[i][0]);
		EXPECT_VERDICT(test_firewall_named("id", yaml), stages[i][1], .type = "MX");
	}
}

TEST(families_are_apart_but_mapped_is_ipv4)
{
	test_firewall_t *firewall = test_firewall("deny-sources: ['::/8', 192.0.2.64/27]");
	EXPECT_VERDICT(firewall, "ip-denied", .from = "::1");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.63");
	EXPECT_VERDICT(firewall, "ip-denied", .from = "::ffff:192.0.2.64");
	EXPECT_VERDICT(firewall, "ip-denied", .from = "192.0.2.95");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.96");
}

TEST(an_unknown_country_is_in_no_list)
{
	write_database();
	EXPECT_VERDICT(test_firewall("{geoip-db: geo.mmdb, deny-countries: DE}"), "passed",
	               .from = "203.0.113.1");
	EXPECT_VERDICT(test_firewall("{geoip-db: geo.mmdb, allow-countries: DE}"),
	               "country-not-allowed", .from = "203.0.113.1");
	EXPECT_VERDICT(test_firewall("allow-countries: DE"), "country-not-allowed",
	               .from = "192.0.2.1");
}

TEST(a_plausible_subnet_stands_in_for_the_source)
{
	test_firewall_t *firewall = test_firewall("allow-sources: [10.0.0.0/8, 198.51.100.0/25]");
	EXPECT_VERDICT(firewall, "passed", .ecs = "198.51.100.0/25");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .ecs = "198.51.100.0/24");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .ecs = "10.0.0.0/24");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .ecs = "198.51.100.0/25", .type = "AXFR");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .ecs = "198.51.100.0/25", .type = "IXFR");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "10.0.0.1", .ecs = "2001:db8::/56");
	EXPECT_VERDICT(firewall, "passed", .from = "10.0.0.1", .ecs = "127.0.0.1/32");
	EXPECT_VERDICT(firewall, "passed", .from = "10.0.0.1", .ecs = "0.0.0.0/0");
}

TEST(only_chosen_resolvers_are_believed)
{
	test_firewall_t *firewall = test_firewall(
		"{allow-sources: 11.0.0.0/8, ecs-sources: 192.0.2.53, exempt-sources: 12.0.0.0/8}");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.53", .ecs = "11.0.0.0/24");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "192.0.2.54", .ecs = "11.0.0.0/24");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "192.0.2.53", .ecs = "12.0.0.0/24");
	EXPECT_VERDICT(test_firewall("{allow-sources: 11.0.0.0/8, ecs: off}"), "ip-not-allowed",
	               .ecs = "11.0.0.0/24");
}

TEST(the_scope_keeps_an_answer_from_refused_subnets)
{
	write_database();
	test_firewall_t *firewall = test_firewall(
		"{deny-sources: 192.0.2.128/25, deny-countries: KP, geoip-db: geo.mmdb}");
	EXPECT_VERDICT(firewall, "country-denied", .ecs = "198.51.100.128/25");
	static const char *const subnets[] = { "192.0.2.0/25", "192.0.2.0/24", "198.51.100.0/24" };
	for (size_t i = 0; i < QFW_COUNT(subnets); i++) {
		EXPECT_VERDICT(firewall, "passed", .ecs = subnets[i]);
		ck_assert_uint_eq(firewall->verdict.scope, 25);
	}
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
	ck_assert_uint_eq(firewall->verdict.scope, 0);
}

TEST(limits_go_by_the_masked_packet_source)
{
	test_firewall_t *firewall = test_firewall(
		"{rate-limit-qps: 1, rate-limit-ipv4-mask: 24, rate-limit-ipv6-mask: 56,"
		" exempt-sources: 192.0.2.9, deny-sources: 192.0.2.8}");
	EXPECT_VERDICT(firewall, "exempt", .from = "192.0.2.9");
	EXPECT_VERDICT(firewall, "ip-denied", .from = "192.0.2.8");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
	EXPECT_VERDICT(firewall, "rate-limited", .from = "192.0.2.255", .ecs = "11.0.0.0/24");
	EXPECT_VERDICT(firewall, "passed", .from = "::ffff:192.0.3.0");
	EXPECT_VERDICT(firewall, "passed", .from = "2001:db8::1");
	EXPECT_VERDICT(firewall, "rate-limited", .from = "2001:db8:0:ff::");
	EXPECT_VERDICT(firewall, "passed", .from = "2001:db8:0:100::");
	firewall->now += 2 * QFW_SECOND;
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
}

TEST(a_query_that_one_limit_stops_is_charged_to_neither)
{
	test_firewall_t *firewall = test_firewall("{rate-limit-qps: 1, total-limit-qps: 2}");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
	EXPECT_VERDICT(firewall, "rate-limited", .from = "192.0.2.1");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.2");
	firewall->now += 900 * QFW_MILLISECOND;
	EXPECT_VERDICT(firewall, "total-limited", .from = "192.0.2.3");
	firewall->now += 300 * QFW_MILLISECOND;
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.3");
}

TEST(truncate_lets_verified_queries_go_on)
{
	test_firewall_t *firewall =
		test_firewall("{rate-limit-qps: 1, rate-limit-action: truncate}");
	EXPECT_VERDICT(firewall, "passed", .proto = QFW_PROTO_UDP);
	EXPECT_VERDICT(firewall, "rate-limited", .proto = QFW_PROTO_UDP);
	ck_assert_int_eq(firewall->verdict.action, QFW_ACTION_TRUNCATE);
	EXPECT_VERDICT(firewall, "passed", .proto = QFW_PROTO_TCP);
	EXPECT_VERDICT(firewall, "passed", .proto = QFW_PROTO_QUIC);
	EXPECT_VERDICT(firewall, "passed", .cookie = true);
}

TEST(a_dry_run_still_gives_the_reason_and_country)
{
	write_database();
	test_firewall_t *firewall =
		test_firewall("{refuse-qtypes: A, dry-run: on, geoip-db: geo.mmdb}");
	EXPECT_VERDICT(firewall, "qtype-refused", .from = "192.0.2.1");
	ck_assert(firewall->verdict.dry_run);
	qfw_query_t query = test_query((test_query_t){ .from = "192.0.2.1" });
	ck_assert_uint_eq(qfw_judge_country(firewall->policy, &query, &firewall->verdict),
	                  qfw_country_from_letters("DE", 2));
}

/*! A prefilter may only save a lookup: with thousands of ranges, no verdict may differ. */
TEST(prefilters_change_no_verdict)
{
	write_database();
	const char *list = "";
	qfw_addr_t centre = test_addr("198.51.100.0");
	for (int i = 0; i < 1500; i++) {
		qfw_net_t net = { test_near(centre, 100 + i % 20), 118 + test_below(11) };
		list = test_format("%s%s,", list, qfw_net_text(net).text);
	}
	const char *yaml =
		test_format("{geoip-db: geo.mmdb, deny-countries: KP, deny-sources: [%s]}", list);
	test_firewall_t *prefiltered = test_firewall(yaml);
	test_firewall_t *plain = test_firewall(yaml);
	qfw_prefilter_t *full = test_alloc(sizeof(*full) + sizeof(uint64_t));
	full->shift = 31;
	full->words[0] = UINT64_MAX;
	plain->policy->deny_prefilter = plain->policy->country_prefilter = full;
	for (int i = 0; i < 20000; i++) {
		qfw_net_t net = { test_near(centre, 96 + i % 28), 108 + test_below(21) };
		test_query_t query = { .from = test_format("%s", qfw_addr_text(net.addr).text) };
		net.addr = qfw_net_range(net).first;
		query.ecs = i % 3 == 0 ? test_format("%s", qfw_net_text(net).text) : NULL;
		EXPECT(strcmp(test_judge(prefiltered, query), test_judge(plain, query)) == 0, "%s",
		       query.from);
		EXPECT(prefiltered->verdict.scope <= plain->verdict.scope, "scope for %s",
		       query.ecs);
	}
}

TEST(a_prefilter_does_not_rule_out_an_alias_of_ipv4)
{
	test_mmdb_t *db = test_mmdb_new(6);
	test_mmdb_add(db, "198.51.100.0/24", "KP");
	uint32_t v4_root = *test_mmdb_branch(db, test_net("::/96"));
	*test_mmdb_branch(db, test_net("2002::/16")) = v4_root;
	test_mmdb_save(db, "geo.mmdb");
	test_firewall_t *firewall = test_firewall("{geoip-db: geo.mmdb, deny-countries: KP}");
	EXPECT_VERDICT(firewall, "country-denied", .from = "2002:c633:6401::1");
	EXPECT_VERDICT(firewall, "passed", .from = "2002:c633:6501::1");
}
