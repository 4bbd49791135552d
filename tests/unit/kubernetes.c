// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kubernetes/name.h"
#include "tests/unit/support.h"

#define SECTION "kubernetes: {zone: cluster.local, table-size: 1}\n"
#define IN_TENANT "query-rules: [\"refuse [kubernetes/client-namespace] == 'tenant'\"]\n"
#define WEB "['10.0.0.1', 'tenant', 'web', 'app=web,example.com/tier=']"

/*! Returns the parts that are not empty. */
static const char *parts_of(const char *section, const char *name)
{
	static const char *const names[QFW_PART_COUNT] = {
		"kind", "namespace", "service", "endpoint", "cluster",
		"port", "protocol",  "zone",    "error",
	};
	const qfw_policy_t *policy = test_firewall(test_format("kubernetes: %s", section))->policy;
	const char *all = "";
	for (qfw_name_part_t part = 0; part < QFW_PART_COUNT; part++) {
		char text[KNOT_DNAME_TXT_MAXLEN + 1];
		size_t size = qfw_kubernetes_name_part(&policy->settings.kubernetes,
		                                       test_name(name), part, text);
		if (size > 0) {
			all = test_format("%s%s%s=%.*s", all, *all ? " " : "", names[part],
			                  (int)size, text);
		}
	}
	return all;
}

TEST(names_are_split_as_in_coredns)
{
#define WEB_IN_SHOP "kind=svc namespace=shop service=web"
#define INVALID "error=invalid query name"
	static const char *const cases[][2] = {
		{ "example.com", "" },
		{ "web.shop.svc.xcluster.local", "" },
		{ "cluster.local", "" },
		{ "svc.cluster.local", "" },
		{ "pod.cluster.local", "" },
		{ "other.cluster.local", INVALID },
		{ "web.shop.svcs.cluster.local", INVALID },
		{ "shop.svc.cluster.local", "kind=svc namespace=shop" },
		{ "web.shop.svc.cluster.local", WEB_IN_SHOP },
		{ "10-0-0-1.shop.pod.cluster.local", "kind=pod namespace=shop service=10-0-0-1" },
		{ "_a.web.shop.svc.cluster.local", WEB_IN_SHOP " endpoint=_a" },
		{ "_http._tcp.web.shop.svc.cluster.local", WEB_IN_SHOP " port=http protocol=tcp" },
		{ "a.__b.web.shop.svc.cluster.local", WEB_IN_SHOP " port=a protocol=_b" },
		{ "_._.web.shop.svc.cluster.local", WEB_IN_SHOP },
		{ "a.b.c.web.shop.svc.cluster.local", INVALID },
		{ "a\\.b.svc.cluster.local", "kind=svc namespace=a\\046b" },
		{ "web.shop.svc.inner.cluster.local", WEB_IN_SHOP },
		{ "a.east.web.shop.svc.set.local", WEB_IN_SHOP " endpoint=a cluster=east" },
		{ "a._tcp.web.shop.svc.set.local", WEB_IN_SHOP " port=a protocol=tcp" },
		{ "eu.1.pin._zone.web.shop.svc.cluster.local", WEB_IN_SHOP " zone=eu.1" },
		{ "eu.prefer._zone.web.shop.svc.cluster.local", WEB_IN_SHOP " zone=eu" },
		{ "eu.near._zone.web.shop.svc.cluster.local", INVALID },
		{ "eu.pin._zone.web.shop.pod.cluster.local", INVALID },
		{ "eu.pin._zone.web.shop.svc.set.local", INVALID },
	};
	const char *section =
		"{zone: [cluster.local, inner.cluster.local], multicluster: set.local, zonal: on}";
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *parts = parts_of(section, cases[i][0]);
		EXPECT(strcmp(parts, cases[i][1]) == 0, "%s has '%s'", cases[i][0], parts);
	}
	ck_assert_str_eq(parts_of("{zone: k}", "eu.pin._zone.web.shop.svc.k"), INVALID);
	ck_assert_str_eq(parts_of("{zone: .}", "web.shop.svc"), WEB_IN_SHOP);
}

static const char *send_as(test_firewall_t *firewall, int feed, int serial, const char *members)
{
	char *text = test_format("{'feed': %d, 'serial': %d, %s}", feed, serial, members);
	for (char *quote = text; (quote = strchr(quote, '\'')) != NULL;) {
		*quote = '"';
	}
	json_t *request = json_loads(text, 0, NULL);
	EXPECT(request != NULL, "%s", text);
	qfw_error_t err;
	qfw_feed_outcome_t outcome =
		qfw_pod_feed_take(firewall->state.pods, request, firewall->now, &err);
	json_decref(request);
	return outcome == QFW_FEED_INVALID ? test_format("%s", err.text) :
	                                     knot_lookup_by_id(qfw_feed_outcomes, outcome)->name;
}

#define SEND(serial, members, outcome)                                                             \
	ck_assert_str_eq(send_as(firewall, 1, serial, members), outcome)

static test_firewall_t *listed(const char *yaml, const char *pod)
{
	test_firewall_t *firewall = test_firewall(yaml);
	SEND(0, "'step': 'begin'", "taken");
	SEND(1, test_format("'step': 'add', 'pods': [%s]", pod), "taken");
	SEND(2, "'step': 'commit', 'count': 1, 'age': 0", "taken");
	return firewall;
}

/*! Returns the fault, or else the action. */
static const char *fate(test_firewall_t *firewall, const char *from)
{
	(void)test_judge(firewall, (test_query_t){ .from = from });
	return firewall->verdict.fault != QFW_FAULT_NONE ?
	               qfw_fault_name(firewall->verdict.fault) :
	               qfw_action_name(firewall->verdict.action);
}

#define EXPECT_FATES(of_pod, of_other)                                                             \
	ck_assert_str_eq(                                                                          \
		test_format("%s %s", fate(firewall, "10.0.0.1"), fate(firewall, "10.0.0.2")),      \
		of_pod " " of_other)

TEST(a_list_counts_only_when_every_request_has_come_in_order)
{
	test_firewall_t *firewall = test_firewall(SECTION IN_TENANT);
	SEND(1, "'step': 'change', 'pods': [], 'age': 0", "needs-list");
	SEND(0, "'step': 'begin'", "taken");
	SEND(1, "'step': 'add', 'pods': [" WEB "]", "taken");
	SEND(3, "'step': 'commit', 'count': 1, 'age': 0", "needs-list");
	SEND(2, "'step': 'change', 'pods': [], 'age': 0", "needs-list");
	SEND(2, "'step': 'commit', 'count': 2, 'age': 0", "needs-list");
	SEND(3, "'step': 'commit', 'count': 1, 'age': 0", "needs-list");
	EXPECT_FATES("pods-unknown", "pods-unknown");
	ck_assert_int_eq(firewall->verdict.action, QFW_ACTION_SERVFAIL);

	firewall = listed(SECTION IN_TENANT, WEB);
	SEND(3, "'step': 'commit', 'count': 0, 'age': 0", "needs-list");
	SEND(0, "'step': 'begin'", "taken");
	EXPECT_FATES("refuse", "allow");
}

TEST(an_invalid_request_changes_nothing)
{
	static const char *const cases[][2] = {
		{ "7", "pods[1]: expected an address" },
		{ "['10.0.0.2', 'a', 'b']", "expected an address" },
		{ "['10.0.0.2', 'a', 'b', {}]", "expected an address" },
		{ "['10.0.0.0/8']", "is not an address" },
		{ "['10.0.0.2', '', 'b', '']", "not the name of a namespace" },
		{ "['10.0.0.2', 'a', 'b\\n', '']", "not the name of a pod" },
		{ "['10.0.0.2', 'a', 'b', 'c']", "are not labels" },
		{ "['10.0.0.2', 'a', 'b', 'c=d,']", "are not labels" },
		{ "['10.0.0.2', 'a', 'b', 'c=d=e']", "are not labels" },
	};
	test_firewall_t *firewall = listed(SECTION IN_TENANT, WEB);
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *members = test_format(
			"'step': 'change', 'age': 0, 'pods': [['10.0.0.1'], %s]", cases[i][0]);
		EXPECT_CONTAINS(send_as(firewall, 1, 3, members), cases[i][1]);
	}
	EXPECT_CONTAINS(send_as(firewall, 1, 3, "'step': 'change', 'age': -1, 'pods': []"), "age:");
	EXPECT_CONTAINS(send_as(firewall, 1, 3, "'step': 'change', 'age': 0"), "pods:");
	EXPECT_CONTAINS(send_as(firewall, 0, 0, "'step': 'begin'"), "feed:");
	EXPECT_CONTAINS(send_as(firewall, 1, 3, "'step': 'end'"), "step:");
	EXPECT_FATES("refuse", "allow");
	SEND(3, "'step': 'change', 'age': 0, 'pods': [['10.0.0.1']]", "taken");
	EXPECT_FATES("allow", "allow");
}

TEST(a_stale_list_vouches_only_for_the_pods_that_it_has)
{
	test_firewall_t *firewall = listed(SECTION IN_TENANT, WEB);
	firewall->now += 60 * QFW_SECOND - 1;
	EXPECT_FATES("refuse", "allow");
	firewall->now++;
	EXPECT_FATES("refuse", "pods-stale");
	SEND(3, "'step': 'change', 'age': 59, 'pods': []", "taken");
	EXPECT_FATES("refuse", "allow");
	SEND(4, "'step': 'change', 'age': 2147483647, 'pods': []", "taken");
	EXPECT_FATES("refuse", "pods-stale");
	firewall = test_firewall_named(
		"other", "kubernetes: {zone: k, table-size: 1, serve-stale: off}\n" IN_TENANT);
	EXPECT_FATES("pods-stale", "pods-stale");
}

TEST(a_second_helper_waits_until_the_first_is_silent)
{
	test_firewall_t *firewall = listed(SECTION IN_TENANT, WEB);
	ck_assert_str_eq(send_as(firewall, 2, 0, "'step': 'begin'"), "busy");
	firewall->now += 2 * QFW_SECOND;
	ck_assert_str_eq(send_as(firewall, 2, 0, "'step': 'begin'"), "taken");
	SEND(3, "'step': 'change', 'age': 0, 'pods': []", "busy");
}

TEST(the_helper_with_the_newer_list_gets_the_table)
{
	test_firewall_t *firewall = listed(SECTION IN_TENANT, WEB);
	firewall->now += 2 * QFW_SECOND;
	ck_assert_str_eq(send_as(firewall, 2, 0, "'step': 'begin', 'age': 3600"), "busy");
	SEND(3, "'step': 'change', 'age': 30, 'pods': []", "taken");
	ck_assert_str_eq(send_as(firewall, 2, 0, "'step': 'begin', 'age': 25"), "busy");
	ck_assert_str_eq(send_as(firewall, 2, 0, "'step': 'begin', 'age': 0"), "taken");
	ck_assert_str_eq(send_as(firewall, 3, 0, "'step': 'begin', 'age': 0"), "busy");
}

TEST(a_full_table_is_stale_at_once)
{
	test_firewall_t *firewall = listed(SECTION IN_TENANT, WEB);
	const char *labels = test_repeat("v", 3000), *outcome = "taken";
	for (int i = 0; strcmp(outcome, "taken") == 0; i++) {
		outcome = send_as(
			firewall, 1, 3 + i,
			test_format(
				"'step': 'change', 'age': 0, 'pods': [['fd00::%x', 'a', 'b', 'k=%s']]",
				i, labels));
	}
	ck_assert_str_eq(outcome, "full");
	EXPECT_FATES("refuse", "pods-stale");
	firewall = listed(SECTION IN_TENANT, WEB);
	EXPECT_FATES("refuse", "allow");
}

TEST(rules_read_the_pod_of_the_source_and_not_of_the_subnet)
{
	const char *rule = "refuse [kubernetes/client-pod-name] + [kubernetes/client-label/app] + "
			   "[kubernetes/client-label/ap] + [kubernetes/client-label/APP] + "
			   "[kubernetes/client-label/example.com/tier] == 'webweb'";
	test_firewall_t *firewall = listed(
		test_format(SECTION "deny-sources: 192.0.2.9\n%s", test_rule("query-rules", rule)),
		WEB);
	EXPECT_VERDICT(firewall, "query-rule", .from = "10.0.0.1", .ecs = "10.0.0.2/32");
	EXPECT_VERDICT(firewall, "passed", .from = "10.0.0.2", .ecs = "10.0.0.1/32");
	SEND(3, "'step': 'change', 'age': 0, 'pods': [['10.0.0.1', 'tenant', 'web', null]]",
	     "taken");
	EXPECT_FATES("pod-labels-too-long", "allow");
	firewall = test_firewall(SECTION IN_TENANT);
	EXPECT_FATES("refuse", "allow");
}

TEST(rules_about_the_name_need_no_list)
{
	test_firewall_t *firewall =
		test_firewall(SECTION "response-rules: [\"refuse [kubernetes/service] == 'db'\"]");
	ck_assert_ptr_null(firewall->state.pods);
	const qfw_remark_t *remark = firewall->policy->remarks.items;
	EXPECT_CONTAINS(remark->message.text, "table-size has no effect");
	EXPECT_VERDICT(firewall, "response-rule", .name = "db.shop.svc.cluster.local");
	EXPECT_VERDICT(firewall, "passed", .name = "web.shop.svc.cluster.local");
}

TEST(mistakes_in_a_policy_are_named)
{
	static const char *const cases[][2] = {
		{ IN_TENANT, "needs a section such as 'kubernetes: {zone: cluster.local}'" },
		{ "kubernetes: {}", "'zone' is missing" },
		{ "kubernetes: {zone: a..b}", "zone: 'a..b' is not a domain name" },
		{ "kubernetes: {zone: cluster.local in-addr.arpa}", "is read as one name" },
		{ "kubernetes: {zone: k, pods: verified}", "pods: leave it out" },
		{ SECTION "exempt-if: [\"[kubernetes/pod] == ''\"]", "client-pod-name" },
		{ SECTION "exempt-if: [\"[kubernetes/client-label/] == ''\"]", "key of a label" },
		{ SECTION "exempt-if: [\"[kubernetes/cluster] == ''\"]", "without 'multicluster'" },
		{ SECTION "exempt-if: [\"[kubernetes/zone] == ''\"]", "without 'zonal'" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		EXPECT_CONTAINS(test_policy_error(cases[i][0]), cases[i][1]);
	}
}
