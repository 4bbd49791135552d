// SPDX-License-Identifier: GPL-3.0-or-later

/*! `defence` sections that must not load. */

#include "tests/unit/support.h"

#define TIMES "seconds: 1, action-duration: 1"
#define RATE "type: query-rate, rate: 5, " TIMES
#define PRSD "type: prsd, minimum-number-of-qps: 5"
#define POLICY(keys) PRSD ", policies: [{" keys "}]"
#define RESOLVER "a resolver or a load balancer"

static void expect_error(const char *yaml, unsigned line, const char *cause)
{
	const char *error = test_policy_error(yaml);
	const char *place = test_format("policy.yaml:%u:", line);
	EXPECT_CONTAINS(error, place);
	EXPECT_CONTAINS(error, cause);
}

TEST(a_bad_detector_has_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "rate: 5", "needs a 'type'" },
		{ "type: [prsd]", "needs a 'type'" },
		{ "type: query-rat", "did you mean 'query-rate'" },
		{ "type: query-rate, " TIMES, "'rate' is missing" },
		{ "type: query-rate, rate: 5, seconds: 1", "'action-duration' is missing" },
		{ "type: query-rate, rate: 5, action-duration: 1", "'seconds' is missing" },
		{ "type: qtype-rate, rate: 5, " TIMES, "'qtype' is missing" },
		{ "type: rcode-rate, rate: 5, " TIMES, "'rcode' is missing" },
		{ "type: rcode-ratio, rcode: 3, " TIMES, "'ratio' is missing" },
		{ "type: amplification, " TIMES, "'max-response-byte-rate' is missing" },
		{ "type: qtype-rate, qtype: AAA, rate: 5, " TIMES, "'AAA'" },
		{ "type: rcode-rate, rcode: NXDOMIAN, rate: 5, " TIMES, "'NXDOMIAN'" },
		{ "type: query-rate, rate: 0, " TIMES, "over 0" },
		{ "type: query-rate, rate: -1, " TIMES, "not a number" },
		{ "type: query-rate, rate: nan, " TIMES, "not a number" },
		{ "type: rcode-ratio, rcode: 3, ratio: 1, " TIMES, "under 1" },
		{ "type: trashbin, seconds: 3601", "from 1 to 3600" },
		{ "type: trashbin, action-duration: 0", "from 1 to" },
		{ "type: trashbin, warning-rate: 1", "unknown key" },
		{ RATE ", warning-rate: 5", "under the limit" },
		{ RATE ", warnig-rate: 1", "did you mean 'warning-rate'" },
		{ RATE ", qtype: A", "unknown key" },
		{ RATE ", rate: 6", "repeated" },
		{ RATE ", action: log", "not one of" },
		{ RATE ", comment: 'a\"b'", "double quotes" },
		{ RATE ", comment: \"a\\nb\"", "one line" },
		{ RATE ", action: norecurse", RESOLVER },
		{ "type: stek", RESOLVER },
		{ "type: tunneling, block-null-querys: on", "did you mean 'block-null-queries'" },
		{ "type: tunneling, rcode: formerr", "not one of" },
		{ "type: prsd, minimum-failure-ratio: 0.5", "set minimum-number-of-qps" },
		{ PRSD ", windw: 5", "did you mean 'window'" },
		{ PRSD ", window: 0", "from 1 to 3600" },
		{ PRSD ", minimum-failure-ratio: 1.1", "from 0 to 1" },
		{ PRSD ", failures: [nxdomain]", "no effect" },
		{ PRSD ", failures: [refused]", "not one of" },
		{ PRSD ", exclude-suffixes: ['*.example.com']", "not a domain name" },
		{ PRSD ", exclude-suffixes: [a..b]", "not a domain name" },
		{ PRSD ", maximum-cache-hit-ratio: 1.5", "from 0 to 1" },
		{ PRSD ", minimum-failure-ratio: ", "found nothing" },
		{ RATE ", action: DNSAction.NoRecurse", "use 'truncate'" },
		{ "type: nats-servers, servers: [{host: a}]", "servers by name" },
		{ "type: nats-servers, servers: {}, host: a", "'host' is unknown" },
		{ "type: dynamic-rules-sync, server: main", "must name one of" },
		{ "type: dynamic-rules-sync", "must name one of" },
		{ "type: global, ipv4_mask: 33", "from 0 to 32" },
		{ "type: global, rate: 1", "unknown key 'rate'" },
		{ POLICY("subnet: ['::1']"), "did you mean 'subnets'" },
		{ POLICY("subnets: [192.0.2.0/33]"), "192.0.2.0/33" },
		{ POLICY("protocols: [DNSCrypt UDP]"), RESOLVER },
		{ POLICY("protocols: [DNS over HTTPS]"), "resolver" },
		{ POLICY("options: {allow-cache-lookups: on}"), "no cache without 'upstream'" },
		{ POLICY("action: {type: route}"), "'pool' is missing" },
		{ POLICY("action: {type: drop, pool: a}"), "unknown key 'pool'" },
		{ POLICY("action: {}"), "'type' is missing" },
		{ POLICY("action: {type: slp}"), "slip or rate-limit" },
		{ POLICY("action: {type: slip}"), "'slip' is missing" },
		{ POLICY("action: {type: slip, slip: 0}"), "from 1 to" },
		{ POLICY("action: {type: rate-limit}"), "'qps' is missing" },
		{ POLICY("action: {type: drop, qps: 5}"), "unknown key" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		expect_error(test_format("defence:\n  detectors:\n    - {" RATE "}\n    - {%s}\n",
		                         cases[i][0]),
		             4, cases[i][1]);
	}
}

TEST(a_bad_key_is_blamed_on_its_own_line)
{
	expect_error("defence:\n  quiet: on\n  ipv4-mask: 33\n", 3, "from 0 to 32");
	expect_error("defence:\n  quiet: on\n  ipv6-mask: 129\n", 3, "from 0 to 128");
	expect_error("defence:\n  quiet: on\n  port-mask: 17\n", 3, "from 0 to 16");
	expect_error("defence:\n  quiet: on\n  exclude-range: []\n", 3,
	             "did you mean 'exclude-ranges'");
	expect_error("defence:\n  include-ranges:\n    - '::1'\n    - nowhere\n", 4, "nowhere");
	expect_error("defence:\n  detectors:\n    - rate: 5\n      type: prds\n", 4,
	             "did you mean 'prsd'");
	expect_error("defence:\n  detectors:\n    - type: prsd\n      window: 5\n      action: x\n",
	             5, "not one of");
}

TEST(one_too_many_is_an_error)
{
	static const struct {
		const char *head, *item, *cause;
		unsigned most;
	} cases[] = {
		{ "{detectors: [", RATE, "limit of 16", 16 },
		{ "{detectors: [", PRSD, "only one", 1 },
		{ "{detectors: [", "type: tunneling", "only one", 1 },
		{ "{detectors: [{" PRSD ", policies: [", "subnets: ['::1']", "limit of 64", 64 },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *item = test_format("  {%s},\n", cases[i].item);
		const char *full = test_format("defence: %s\n%s", cases[i].head,
		                               test_repeat(item, cases[i].most));
		const char *end = strstr(cases[i].head, "policies") != NULL ? "  ]}]}" : "  ]}";
		test_firewall(test_format("%s%s", full, end));
		expect_error(test_format("%s%s%s", full, item, end), cases[i].most + 2,
		             cases[i].cause);
	}
}
