// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

#define PICK(array) ((array)[test_below(QFW_COUNT(array))])

typedef struct {
	qfw_net_t subnets[2];
	const char *destination; /*!< Or NULL. */
	unsigned protocols;      /*!< A bit for each, or 0. */
} model_view_t;

static const char *const destinations[] = { "192.0.2.53", "192.0.2.54", "2001:db8::53" };

/*! Near the ends of both families and of the mapped block, where a sweep can go wrong. */
static qfw_addr_t random_address(void)
{
	static const char *const anchors[] = {
		"0.0.0.0",          "10.1.2.3",
		"255.255.255.255",  "::",
		"::fffe:ffff:ffff", "::1:0:0:0",
		"2001:db8::",       "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff",
	};
	static const unsigned kept[] = { 128, 126, 124, 120, 104 };
	qfw_addr_t anchor = test_addr(PICK(anchors));
	return test_near(anchor, PICK(kept));
}

static qfw_net_t random_subnet(void)
{
	static const unsigned lengths[] = { 128, 127, 126, 124, 120, 104, 96, 80, 32, 0 };
	qfw_addr_t addr = random_address();
	unsigned length = PICK(lengths);
	length = qfw_addr_is_v4(addr) ? QFW_MAX(length, QFW_V4_OFFSET) : length;
	return (qfw_net_t){ qfw_addr_and(addr, qfw_addr_netmask(length)), length };
}

static const char *random_view(model_view_t *view)
{
	static const char *const protocols[] = { "udp53,", "tcp53,", "doq,", "dot," };
	view->subnets[0] = random_subnet();
	view->subnets[1] = random_subnet();
	view->destination = test_below(3) == 0 ? PICK(destinations) : NULL;
	view->protocols = test_below(2) == 0 ? (unsigned)test_below(16) : 0;
	const char *list = "";
	for (size_t i = 0; i < QFW_COUNT(protocols); i++) {
		list = test_format("%s%s", list, view->protocols >> i & 1 ? protocols[i] : "");
	}
	return test_format(
		"- {subnets: ['%s', '%s'], protocols: [%s], answer: refused%s}\n",
		qfw_net_text(view->subnets[0]).text, qfw_net_text(view->subnets[1]).text, list,
		view->destination != NULL ? test_format(", dst-subnet: '%s'", view->destination) :
					    "");
}

/*! Returns the index of the view that wins, or -1. */
static int search(const model_view_t *views, int count, test_query_t query)
{
	qfw_addr_t source = test_addr(query.from);
	int best = -1;
	int best_rank = -1;
	for (int i = 0; i < count * 2; i++) {
		const model_view_t *view = &views[i / 2];
		qfw_net_t net = view->subnets[i % 2];
		int rank =
			(int)net.length * 3 + (view->destination != NULL) + (view->protocols != 0);
		if (rank > best_rank && qfw_addr_is_v4(net.addr) == qfw_addr_is_v4(source) &&
		    qfw_addr_common(net.addr, source) >= net.length &&
		    (view->destination == NULL || view->destination == query.to) &&
		    (view->protocols == 0 || view->protocols >> query.proto & 1)) {
			best = i / 2;
			best_rank = rank;
		}
	}
	return best;
}

TEST(random_views_agree_with_a_linear_search)
{
	for (int round = 0; round < 300; round++) {
		model_view_t views[30];
		int count = 1 + round % (int)QFW_COUNT(views);
		const char *yaml = "views:\n";
		for (int i = 0; i < count; i++) {
			yaml = test_format("%s%s", yaml, random_view(&views[i]));
		}
		test_firewall_t *firewall = test_firewall(yaml);
		for (unsigned i = 0; i < 200; i++) {
			test_query_t query = {
				.from = test_format("%s", qfw_addr_text(random_address()).text)
			};
			query.to = PICK(destinations);
			query.proto = test_below(4);
			int got = strcmp(test_judge(firewall, query), "view") == 0 ?
			                  (int)firewall->verdict.index :
			                  -1;
			int want = search(views, count, query);
			EXPECT(got == want, "%s to %s over %d: view %d, not %d, in %s", query.from,
			       query.to, query.proto, got, want, yaml);
		}
		test_unload(firewall);
	}
}

TEST(subnets_may_nest_at_every_length)
{
	const char *yaml = "views:\n";
	for (unsigned length = 0; length <= QFW_ADDR_BITS; length++) {
		yaml = test_format("%s- {subnets: '::/%u', answer: refused}\n", yaml, length);
	}
	test_firewall_t *firewall = test_firewall(yaml);
	EXPECT_VERDICT(firewall, "view", .from = "::2");
	ck_assert_uint_eq(firewall->verdict.index, 126);
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
}

TEST(the_answer_comes_after_exempt_sources_and_before_step_1)
{
	test_firewall_t *firewall = test_firewall(
		"exempt-sources: 192.0.2.70\ndeny-sources: [192.0.2.1, 192.0.2.64]\n"
		"exempt-if: [type == 'CAA']\n"
		"views: [{subnets: 192.0.2.0/24}, {subnets: 192.0.2.64/27, answer: noanswer}]");
	EXPECT_VERDICT(firewall, "exempt", .from = "192.0.2.70");
	EXPECT_VERDICT(firewall, "ip-denied", .from = "192.0.2.1");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.63", .ecs = "192.0.2.80/28");
	EXPECT_VERDICT(firewall, "view", .from = "192.0.2.64", .type = "CAA");
	ck_assert_int_eq(firewall->verdict.action, QFW_ACTION_DROP);
}

TEST(an_ipv6_destination_holds_no_ipv4_address)
{
	test_firewall_t *firewall =
		test_firewall("views: [{subnets: 0.0.0.0/0, dst-subnet: '::/0', answer: refused}]");
	EXPECT_VERDICT(firewall, "view", .to = "::1");
	EXPECT_VERDICT(firewall, "passed", .to = "192.0.2.53");
}

static unsigned admitted(const char *factor, const char *limits)
{
	test_firewall_t *firewall = test_firewall(
		test_format("{%s, views: [{subnets: 192.0.2.1, options: {price-factor: %s}}]}",
	                    limits, factor));
	unsigned count = 0;
	for (unsigned i = 0; i < 2000; i++) {
		count += strcmp(test_judge(firewall, (test_query_t){ 0 }), "passed") == 0;
	}
	return count;
}

TEST(price_factor_divides_only_the_limit_of_the_source)
{
	static const struct {
		const char *factor;
		unsigned count;
	} cases[] = {
		{ "1", 10 }, { "0.5", 20 }, { "0.01", 1000 }, { "0", 2000 },
		{ "3", 3 },  { "10", 1 },   { "10.01", 0 },   { "10000", 0 },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		ck_assert_uint_eq(admitted(cases[i].factor, "rate-limit-qps: 10"), cases[i].count);
	}
	ck_assert_uint_eq(admitted("0.004", "rate-limit-qps: 2"), 500);
	ck_assert_uint_eq(admitted("0.125", "rate-limit-qps: 100"), 800);
	ck_assert_uint_eq(admitted("0.3333333333", "rate-limit-qps: 100"), 300);
	ck_assert_uint_eq(admitted("9999.999", "rate-limit-qps: 1"), 0);
	ck_assert_uint_eq(admitted("0", "rate-limit-qps: 10, total-limit-qps: 30"), 30);
	ck_assert_uint_eq(admitted("5", "total-limit-qps: 30"), 30);
}

TEST(a_wrong_view_gives_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "answer: refused", "subnets" },
		{ "subnets: []", "subnets" },
		{ "subnets: 10.0.0.1-10.0.0.9", "write a network" },
		{ "subnets: '::1', protocol: dot", "'protocols'" },
		{ "subnets: '::1', protocols: doh", "resolver" },
		{ "subnets: '::1', answer: block", "'block'" },
		{ "subnets: '::1', dst-subnet: here", "'here'" },
		{ "subnets: '::1', labels: {a: [b]}", "single value" },
		{ "subnets: '::1', labels: {a: b, a: c}", "repeated" },
		{ "subnets: '::1', options: {dns64: false}", "resolver" },
		{ "subnets: '::1', options: {minimize: true}", "resolver" },
		{ "subnets: '::1', options: {price-factor: -1}", "from 0 to 10000" },
		{ "subnets: '::1', options: {price-factor: nan}", "from 0 to 10000" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *error = test_policy_error(
			test_format("views:\n- {subnets: '::2'}\n- {%s}", cases[i][0]));
		EXPECT_CONTAINS(error, "policy.yaml:3: ");
		EXPECT_CONTAINS(error, cases[i][1]);
	}
}
