// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/advice.h"
#include "tests/unit/support.h"

TEST(defaults)
{
	const qfw_settings_t *settings = &test_firewall("{}")->policy->settings;
	ck_assert(settings->ecs && !settings->dry_run);
	ck_assert_uint_eq(settings->rate_limit_qps, 0);
	ck_assert_uint_eq(settings->total_limit_qps, 0);
	ck_assert_uint_eq(settings->rate_limit_action, QFW_ACTION_REFUSE);
	ck_assert_uint_eq(settings->rate_limit_ipv4_mask, 32);
	ck_assert_uint_eq(settings->rate_limit_ipv6_mask, 128);
	ck_assert_uint_eq(settings->log_limit, 100);
}

TEST(json_with_underscores)
{
	test_firewall_t *firewall =
		test_firewall("{\"rate_limit_qps\": 200, \"ecs\": false, \"allow_sources\": [],\r\n"
	                      " \"deny_sources\": null, \"refuse_qtypes\": [\"ANY\", 65]}");
	ck_assert_uint_eq(firewall->policy->settings.rate_limit_qps, 200);
	ck_assert(!firewall->policy->settings.ecs);
	EXPECT_VERDICT(firewall, "qtype-refused", .type = "HTTPS");
	EXPECT_VERDICT(firewall, "passed", .type = "A");
}

TEST(errors_name_the_place_and_the_cause)
{
	static const char *const cases[][2] = {
		{ "ecs: on\ndeny-source: []",
		  "policy.yaml:2: unknown key 'deny-source', did you mean 'deny-sources'?" },
		{ "ratelimit_qps: 1", "did you mean 'rate-limit-qps'?" },
		{ "dry-run: on\n\ndry_run: on",
		  "policy.yaml:3: 'dry-run' is repeated, it is also on line 1" },
		{ "deny-sources:\n - 10.0.0.0/8\n - 10.0.0.0/33",
		  "policy.yaml:3: deny-sources: '10.0.0.0/33'" },
		{ "allow-sources:\n -\n", "policy.yaml:2: allow-sources: expected a single value" },
		{ "allow-sources:\n - 2001:db8::\n", "in quotes" },
		{ "allow-countries: [DE,\n UK]", "policy.yaml:2: allow-countries: 'UK'" },
		{ "refuse-qtypes: ANYY", "policy.yaml:1: refuse-qtypes: 'ANYY'" },
		{ "rate-limit-qps: -1", "not a whole number" },
		{ "rate-limit-qps: 4294967297", "not a whole number" },
		{ "rate-limit-qps:", "found nothing" },
		{ "rate-limit-qps: [1]", "found a list" },
		{ "rate-limit-ipv4-mask: 33", "from 0 to 32" },
		{ "rate-limit-table-size: 0", "not a whole number" },
		{ "rate-limit-action: allow", "not one of refuse, drop, truncate" },
		{ "ecs: maybe", "not one of on, off" },
		{ "geoip-db: missing.mmdb", "/missing.mmdb: cannot open" },
		{ "policy-file: other.yaml", "only in knot.conf" },
		{ "# nothing\n", "the file is empty" },
		{ "<html>", "policy.yaml:1: expected keys" },
		{ "\"a\\nb\": 1", "'a?b'" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		EXPECT_CONTAINS(test_policy_error(cases[i][0]), cases[i][1]);
	}
}

TEST(a_long_value_does_not_push_out_the_cause)
{
	const char *error = test_policy_error(test_format("log-limit: %s", test_repeat("9", 5000)));
	EXPECT_CONTAINS(error, "policy.yaml:1: log-limit: ");
	EXPECT_CONTAINS(error, "not a whole number");
}

TEST(a_key_is_set_in_knot_conf_or_in_the_file)
{
	qfw_node_t limit = { .kind = QFW_NODE_TEXT, .key = "log-limit", .text = "7" };
	qfw_node_t file = { .kind = QFW_NODE_TEXT, .key = "policy-file", .next = &limit };
	qfw_node_t section = { .kind = QFW_NODE_MAP, .first = &file, .last = &limit };
	qfw_error_t err;

	qfw_settings_t joined = { 0 };
	file.text = test_write_text("policy.yaml", "dry-run: on");
	ck_assert(qfw_settings_read(&joined, &section, &err));
	ck_assert(joined.dry_run && joined.log_limit == 7);
	qfw_settings_clear(&joined);

	qfw_settings_t clashing = { 0 };
	test_write_text("policy.yaml", "dry-run: on\nlog_limit: 7");
	ck_assert(!qfw_settings_read(&clashing, &section, &err));
	EXPECT_CONTAINS(err.text, "policy.yaml:2: 'log-limit' is also set in knot.conf");
	qfw_settings_clear(&clashing);
}

TEST(paths_in_knot_conf_are_absolute)
{
	qfw_error_t err;
	ck_assert(qfw_settings_check_value("geoip-db", "/not/opened.mmdb", &err));
	ck_assert(!qfw_settings_check_value("geoip-db", "geo.mmdb", &err));
	EXPECT_CONTAINS(err.text, "must be absolute");
}

static const char *remarks(const char *yaml)
{
	const char *all = "";
	const qfw_policy_t *policy = test_firewall(yaml)->policy;
	QFW_ARRAY_EACH(const qfw_remark_t, remark, &policy->remarks) {
		all = test_format("%s%s\n", all, remark->message.text);
	}
	return all;
}

TEST(a_rule_that_meant_something_else_in_coredns_gets_a_warning)
{
	static const char *const cases[][2] = {
		{ "name =~ '^www\\\\.example'", "column 19: '\\\\.' looks for a backslash" },
		{ "name !~ '\\\\d+'", "did you mean '\\d'?" },
		{ "port + 1 == '42421'", "write A + '' + B" },
		{ "([view/site] ?\? 'a') == 'a'", "write (A != '' ? A : B)" },
		{ "name =~ 'a\\\\046|\\\\\\d|\\\\[0-9]|\\.' && port + 1 == 2", NULL },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *told = remarks(
			test_format("views: [{subnets: '::1', labels: {site: a}}]\n%s",
		                    test_rule("query-rules", test_format("drop %s", cases[i][0]))));
		if (cases[i][1] != NULL) {
			EXPECT_CONTAINS(told, "policy.yaml:2: query-rules[0]: column ");
			EXPECT_CONTAINS(told, cases[i][1]);
		} else {
			ck_assert_ptr_null(strstr(told, "query-rules"));
		}
	}
}

TEST(risky_policies_get_remarks)
{
	EXPECT_CONTAINS(remarks("deny-sources: 192.0.2.1"), "ecs-sources");
	EXPECT_CONTAINS(remarks("deny-countries: KP"), "without geoip-db");
	EXPECT_CONTAINS(remarks("allow-countries: US"), "refuses everyone");
	ck_assert_str_eq(remarks("{deny-sources: 192.0.2.1, ecs: off}"), "");
	ck_assert_str_eq(
		remarks("{deny-sources: 192.0.2.1, ecs-sources: 10.0.0.1, ecs-refusal: cname}"),
		"");
	ck_assert_str_eq(remarks("refuse-qtypes: ANY"), "");
}

TEST(the_warning_about_forged_subnets_has_a_line)
{
	static const char *const policies[] = {
		"deny-sources: 192.0.2.1\necs: on",
		"deny-sources: []\nallow-sources: 192.0.2.1",
		"log-limit: 5\nquery-rules: drop source_ip == '192.0.2.1'",
	};
	for (size_t i = 0; i < QFW_COUNT(policies); i++) {
		qfw_array_t warnings = { 0 };
		ck_assert(qfw_advise(test_firewall(policies[i])->policy, (qfw_context_t){ 0 },
		                     &warnings));
		ck_assert_uint_eq(warnings.count, 1);
		EXPECT_CONTAINS(((qfw_remark_t *)warnings.items)->message.text,
		                "policy.yaml:2: source and country");
		qfw_array_clear(&warnings);
	}
}
