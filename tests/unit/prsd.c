// SPDX-License-Identifier: GPL-3.0-or-later

/*! The prsd detector, through a whole policy on the fake clock. */

#include "tests/unit/support.h"

#define ZONE .zone = "example.com"
#define MISSING ZONE, .rcode = KNOT_RCODE_NXDOMAIN
#define FOUND ZONE, .answers = { "192.0.2.80" }
#define WILDCARD FOUND, .wildcard = true

#define FLOOD(firewall, count, ...) flood(firewall, count, (test_query_t){ __VA_ARGS__ })
#define PASSES(firewall, count, ...) test_passes(firewall, count, (test_query_t){ __VA_ARGS__ })

/*! A hundred queries in the window. */
#define QPS "minimum-number-of-qps: 10, window: 10"
#define FAILING QPS ", minimum-failure-ratio: 0.8"
/*! Queries after the threshold in which a narrower suffix may yet take the blame. */
#define GRACE 7

static test_firewall_t *prsd(const char *keys)
{
	return test_firewall(test_format("defence: {detectors: [{type: prsd, %s}]}", keys));
}

/*! Asks for new names below `text.name` or example.com, and returns how many were allowed. */
static size_t flood(test_firewall_t *firewall, size_t count, test_query_t text)
{
	static unsigned number;
	const char *suffix = text.name != NULL ? text.name : "example.com";
	size_t passed = 0;
	while (count-- > 0) {
		text.name = test_format("r%u.%s", number++, suffix);
		passed += test_passes(firewall, 1, text);
	}
	return passed;
}

TEST(mitigation_starts_at_the_higher_threshold)
{
	ck_assert_uint_eq(FLOOD(prsd(QPS), 500, MISSING), 100 + GRACE);
	ck_assert_uint_eq(FLOOD(prsd(QPS ", minimum-number-of-children: 30"), 500, MISSING),
	                  100 + GRACE);
	ck_assert_uint_eq(FLOOD(prsd(QPS ", minimum-number-of-children: 200"), 500, MISSING),
	                  200 + GRACE);
	size_t passed = FLOOD(prsd("minimum-number-of-children: 1000"), 2000, MISSING);
	ck_assert(passed >= 1000 && passed <= 1064);
}

TEST(the_window_slides)
{
	for (unsigned seconds = 8; seconds <= 10; seconds += 2) {
		test_firewall_t *firewall = prsd(QPS);
		ck_assert_uint_eq(FLOOD(firewall, 90, MISSING), 90);
		firewall->now += seconds * QFW_SECOND;
		ck_assert_uint_eq(FLOOD(firewall, 500, MISSING), (seconds < 10 ? 10 : 100) + GRACE);
	}
}

TEST(real_traffic_counts_against_the_failure_ratio)
{
	static const struct {
		const char *keys, *name;
		size_t needed;
	} cases[] = {
		{ "", "www.example.com", 300 },
		{ "", "example.com", 300 },
		{ ", include-queries-to-domain: off", "example.com", 100 },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		test_firewall_t *firewall =
			prsd(test_format(QPS ", minimum-failure-ratio: 0.75%s", cases[i].keys));
		size_t passed = FLOOD(firewall, 1, MISSING);
		ck_assert_uint_eq(PASSES(firewall, 100, FOUND, .name = cases[i].name), 100);
		ck_assert_uint_eq(passed + FLOOD(firewall, 500, MISSING), cases[i].needed + GRACE);
	}
}

TEST(a_crowd_on_one_name_is_no_flood)
{
	test_firewall_t *firewall = prsd(FAILING ", maximum-queries-per-child-ratio: 3");
	ck_assert_uint_eq(PASSES(firewall, 1000, MISSING), 1000);
	ck_assert_str_eq(test_notices(firewall), "");
	firewall = prsd(FAILING);
	ck_assert_uint_eq(PASSES(firewall, 1000, WILDCARD), 1000);
	ck_assert_str_eq(test_notices(firewall), "");
}

TEST(only_the_listed_failures_count)
{
	static const char *const kinds[] = { "nxdomain", "servfail", "timeout", "other-rcodes" };
	static const struct {
		test_query_t query;
		const char *is;
	} cases[] = {
		{ { MISSING }, "nxdomain" },
		{ { WILDCARD }, "nxdomain" },
		{ { ZONE }, "nxdomain" },
		{ { FOUND, .forwarded = true }, "nxdomain" },
		{ { FOUND }, "" },
		{ { .rcode = KNOT_RCODE_SERVFAIL, .forwarded = true }, "servfail" },
		{ { .rcode = KNOT_RCODE_SERVFAIL }, "servfail timeout" },
		{ { .rcode = KNOT_RCODE_REFUSED }, "other-rcodes" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		for (size_t k = 0; k < QFW_COUNT(kinds); k++) {
			test_firewall_t *firewall =
				prsd(test_format(FAILING ", failures: [%s]", kinds[k]));
			bool stopped = flood(firewall, 200, cases[i].query) < 200;
			EXPECT(stopped == (strstr(cases[i].is, kinds[k]) != NULL), "case %zu, %s",
			       i, kinds[k]);
			test_unload(firewall);
		}
	}
}

TEST(the_blame_stays_within_its_bounds)
{
	static const struct {
		const char *keys, *zone, *under, *blamed;
	} cases[] = {
		{ "", "example.com", "a.b.example.com", "a.b.example.com." },
		{ "", "example.com", "g.f.e.d.c.b.a.example.com", "e.d.c.b.a.example.com." },
		{ "", ".", "", "." },
		{ "", NULL, "example.com", "example.com." },
		{ "", NULL, "com", NULL },
		{ ", minimum-number-of-labels: 1", NULL, "com", "com." },
		{ ", minimum-number-of-labels: 3", "example.com", "example.com", NULL },
		{ ", minimum-number-of-labels: 3", "example.com", "a.example.com",
		  "a.example.com." },
		{ ", exclude-suffixes: [com]", "example.com", "example.com", NULL },
		{ ", exclude-suffixes: [.]", "example.com", "example.com", NULL },
		{ ", exclude-suffixes: [example.com]", "example.com", "example.com", NULL },
		{ ", exclude-suffixes: [a.example.com]", "example.com", "b.a.example.com", NULL },
		{ ", exclude-suffixes: [net]", "example.com", "example.com", "example.com." },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		test_firewall_t *firewall = prsd(test_format(FAILING "%s", cases[i].keys));
		FLOOD(firewall, 300, .zone = cases[i].zone, .name = cases[i].under,
		      .rcode = KNOT_RCODE_NXDOMAIN);
		const char *line =
			test_format("mitigation=started suffix=%s detector=prsd action=drop "
		                    "duration=60 comment=\"Pseudo-Random Subdomain Attack\"\n",
		                    cases[i].blamed != NULL ? cases[i].blamed : "");
		ck_assert_str_eq(test_notices(firewall), cases[i].blamed != NULL ? line : "");
		test_unload(firewall);
	}
}

TEST(mitigation_lasts_as_long_as_the_flood_and_then_its_duration)
{
	test_firewall_t *firewall = prsd(FAILING ", action-duration: 5, only-when-unhealthy: on");
	ck_assert_uint_eq(FLOOD(firewall, 200, .rcode = KNOT_RCODE_SERVFAIL), 100 + GRACE);
	EXPECT_CONTAINS(test_notices(firewall), "mitigation=started");
	// Under the threshold, but over half of it.
	for (unsigned i = 0; i < 6000; i++, firewall->now += QFW_SECOND / 6) {
		EXPECT(FLOOD(firewall, 1, 0) == 0 && *test_notices(firewall) == '\0', "flaps at %u",
		       i);
	}
	for (unsigned i = 0; i < 8; i++, firewall->now += QFW_SECOND) {
		ck_assert(FLOOD(firewall, 1, 0) == 0 || i >= 3);
	}
	EXPECT_CONTAINS(test_notices(firewall), "mitigation=ended");
	ck_assert_uint_eq(FLOOD(firewall, 500, MISSING), 500);
}

TEST(real_names_do_not_keep_a_mitigation_going)
{
	test_firewall_t *firewall = prsd(FAILING ", action-duration: 5, protect-existing: off");
	for (unsigned i = 0; i < 2; i++, firewall->now += QFW_SECOND) {
		EXPECT_VERDICT(firewall, "passed", FOUND);
	}
	ck_assert_uint_lt(FLOOD(firewall, 200, MISSING), 200);
	EXPECT_VERDICT(firewall, "prsd", FOUND);
	for (unsigned i = 0; i < 9; i++, firewall->now += QFW_SECOND) {
		PASSES(firewall, 100, FOUND);
	}
	EXPECT_VERDICT(firewall, "passed", FOUND);
}

TEST(regular_use_takes_two_seconds_and_is_forgotten_after_a_day)
{
	test_firewall_t *firewall = prsd(FAILING);
	for (unsigned i = 0; i < 2; i++, firewall->now += QFW_SECOND) {
		EXPECT_VERDICT(firewall, "passed", WILDCARD, .name = "old.example.com");
		EXPECT_VERDICT(firewall, "passed", WILDCARD, .name = "shop.example.com");
	}
	EXPECT_VERDICT(firewall, "passed", WILDCARD, .name = "shop.example.com");
	firewall->now += 86400 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 5, WILDCARD, .name = "burst.example.com"), 5);
	ck_assert_uint_lt(FLOOD(firewall, 200, WILDCARD), 200);
	EXPECT_VERDICT(firewall, "passed", WILDCARD, .name = "shop.example.com");
	EXPECT_VERDICT(firewall, "prsd", WILDCARD, .name = "old.example.com");
	EXPECT_VERDICT(firewall, "prsd", WILDCARD, .name = "burst.example.com");
	EXPECT_VERDICT(firewall, "passed", FOUND);
}

TEST(a_flood_that_turns_to_empty_answers_is_followed)
{
	test_firewall_t *firewall = prsd(FAILING);
	ck_assert_uint_lt(FLOOD(firewall, 200, WILDCARD), 200);
	ck_assert_uint_eq(FLOOD(firewall, 1, ZONE), 1);
	firewall->now += 5 * QFW_SECOND;
	ck_assert_uint_lt(FLOOD(firewall, 200, ZONE), 20);
	EXPECT_VERDICT(firewall, "passed", FOUND);
}

TEST(a_flood_that_keeps_moving_to_a_new_suffix_is_stopped)
{
	test_firewall_t *firewall = prsd(FAILING);
	size_t passed = 0;
	for (unsigned i = 0; i < 100; i++, firewall->now += QFW_SECOND / 10) {
		passed += FLOOD(firewall, 110, MISSING, .name = test_format("s%u.example.com", i));
	}
	ck_assert_uint_lt(passed, 1100);
}
