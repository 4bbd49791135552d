// SPDX-License-Identifier: GPL-3.0-or-later

/*! Detectors of sources, through a whole policy on the fake clock. */

#include "tests/unit/support.h"

/*! The numbers of a window's steps wrap after this time. */
#define WRAP(seconds) (((seconds)*QFW_SECOND * 7 / 64) << 22)

#define PASSES(firewall, count, ...) test_passes(firewall, count, (test_query_t){ __VA_ARGS__ })
#define MISSING .rcode = KNOT_RCODE_NXDOMAIN

#define RATE "{type: query-rate, rate: 10, seconds: 10, action-duration: 5}"
#define RATIO "{type: rcode-ratio, rcode: NXDOMAIN, ratio: 0.5, seconds: 10, action-duration: 5}"

static test_firewall_t *detectors(const char *list)
{
	return test_firewall(test_format("defence: {detectors: [%s]}", list));
}

TEST(each_type_blocks_just_over_its_limit)
{
	static const struct {
		const char *keys;
		test_query_t counted, ignored;
		size_t passes;
	} cases[] = {
		{ "query-rate, rate: 10", .passes = 101 },
		{ "query-rate, rate: 0.25", .passes = 3 },
		{ "qtype-rate, qtype: MX, rate: 3", { .type = "MX" }, { .type = "TYPE79" }, 31 },
		{ "qtype-rate, qtype: '#65280', rate: 3",
		  { .type = "TYPE65280" },
		  { .type = "A" },
		  31 },
		{ "rcode-rate, rcode: NXDOMAIN, rate: 2", { MISSING }, { .type = "TYPE3" }, 21 },
		{ "rcode-rate, rcode: NOERROR, rate: 2", { 0 }, { .type = "A", MISSING }, 21 },
		// The response has 33 bytes.
		{ "amplification, max-response-byte-rate: 33", .passes = 11 },
		{ "trashbin, maximum-formerr-responses-per-second: 1",
		  { .rcode = KNOT_RCODE_FORMERR },
		  { .type = "A", .rcode = KNOT_RCODE_NOTIMPL },
		  11 },
		{ "trashbin, maximum-formerr-responses-per-second: 1, "
		  "maximum-notimp-responses-per-second: 2",
		  { .rcode = KNOT_RCODE_NOTIMPL },
		  { .type = "A" },
		  21 },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		test_firewall_t *firewall = detectors(
			test_format("{type: %s, seconds: 10, action-duration: 5}", cases[i].keys));
		EXPECT(cases[i].ignored.type == NULL ||
		               test_passes(firewall, 200, cases[i].ignored) == 200,
		       "%s: counts others", cases[i].keys);
		size_t passes = test_passes(firewall, 200, cases[i].counted);
		EXPECT(passes == cases[i].passes, "%s: %zu passed", cases[i].keys, passes);
		EXPECT_VERDICT(firewall, "dynamic-block", .from = "192.0.2.1");
		EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.2");
		test_unload(firewall);
	}
}

TEST(a_window_lasts_its_seconds_even_across_the_wrap)
{
	for (qfw_time_t start = WRAP(10) - 12 * QFW_SECOND; start < WRAP(10) + 2 * QFW_SECOND;
	     start += QFW_SECOND / 3) {
		test_firewall_t *firewall = detectors(RATE);
		// These leave the window again, so that the ones below are not the first.
		firewall->now = start - 100 * QFW_SECOND;
		ck_assert_uint_eq(PASSES(firewall, 1, 0) + PASSES(firewall, 1, .from = "::1"), 2);
		firewall->now = start;
		ck_assert_uint_eq(PASSES(firewall, 100, 0) + PASSES(firewall, 100, .from = "::1"),
		                  200);
		firewall->now = start + 8749 * QFW_MILLISECOND;
		ck_assert_uint_eq(PASSES(firewall, 200, 0), 1);
		firewall->now = start + 9850 * QFW_MILLISECOND;
		ck_assert_uint_eq(PASSES(firewall, 200, .from = "::1"), 101);
		test_unload(firewall);
	}
}

TEST(a_burst_is_blocked_wherever_it_falls)
{
	for (qfw_time_t pause = 0; pause < 5 * QFW_SECOND; pause += 50 * QFW_MILLISECOND) {
		test_firewall_t *firewall =
			detectors("{type: query-rate, rate: 10, seconds: 2, action-duration: 5}");
		PASSES(firewall, 1, 0);
		firewall->now += pause;
		size_t passes = 0;
		for (unsigned i = 0; i < 60; i++, firewall->now += 10 * QFW_MILLISECOND) {
			passes += PASSES(firewall, 1, 0);
		}
		EXPECT(passes == 20 || passes == 21, "%zu passed", passes);
		test_unload(firewall);
	}
}

#define MOST_SENT 2000

/*! All that one source has sent, and a detector for it. */
typedef struct {
	const char *keys;
	double limit;    /*!< On the sum in a window, or on the share of NXDOMAIN. */
	unsigned amount; /*!< What a response adds, or 0 for a ratio. */
	bool counts_all;
	size_t count;
	qfw_time_t times[MOST_SENT];
	bool missing[MOST_SENT];
} model_t;

/*! Tells if windows from `shortest` to `longest`, back from the last query, are over the limit. */
static void model_judge(const model_t *model, qfw_time_t shortest, qfw_time_t longest, bool *some,
                        bool *each)
{
	qfw_time_t now = model->times[model->count - 1];
	double all = 0, counted = 0;
	*some = false;
	*each = true;
	for (size_t i = model->count; i-- > 0 && now - model->times[i] <= longest;) {
		all++;
		counted += model->counts_all || model->missing[i];
		if (i == 0 || now - model->times[i - 1] > shortest) {
			bool is_over = model->amount > 0 ?
			                       counted * model->amount > model->limit :
			                       all >= 20 && counted / all > model->limit;
			*some |= is_over;
			*each &= is_over;
		}
	}
	*each &= model->counts_all || model->missing[model->count - 1];
}

/*! Sends bursts and pauses until the source is blocked. */
static void compare_with_model(test_firewall_t *firewall, model_t *model, qfw_time_t window)
{
	test_query_t query = {
		.from = test_format("%s", qfw_addr_text(qfw_addr_v4((uint32_t)test_random())).text)
	};
	qfw_time_t gap = 1;
	for (model->count = 0; model->count < MOST_SENT;) {
		gap = model->count % 8 == 0 ? window / (4 + test_below(30)) : gap;
		firewall->now += test_below(40) == 0 ? test_below(window * 5 / 4) : test_below(gap);
		query.rcode = test_below(2) ? KNOT_RCODE_NXDOMAIN : KNOT_RCODE_NOERROR;
		model->times[model->count] = firewall->now;
		model->missing[model->count++] = query.rcode == KNOT_RCODE_NXDOMAIN;
		EXPECT(test_passes(firewall, 1, query) == 1, "%s: blocked early", model->keys);

		bool may, must;
		model_judge(model, window / 8 * 7 - QFW_MILLISECOND, window / 200 * 197, &may,
		            &must);
		qfw_query_t probe = test_query(query);
		bool is_blocked = qfw_blocks_find_source(firewall->state.defence.guard.blocks,
		                                         &probe, firewall->now)
		                          .found;
		EXPECT(is_blocked ? may : !must, "%s: wrong after %zu queries", model->keys,
		       model->count);
		if (is_blocked) {
			return;
		}
	}
}

TEST(windows_agree_with_a_list_of_all_queries)
{
	static const unsigned windows[] = { 1, 2, 8, 64, 3200 };
	static model_t models[] = {
		{ "query-rate, rate", 40, 1, .counts_all = true },
		{ "qtype-rate, qtype: A, rate", 50, 1, .counts_all = true },
		{ "rcode-rate, rcode: NXDOMAIN, rate", 25, 1, .counts_all = false },
		{ "amplification, max-response-byte-rate", 1500, 33, .counts_all = true },
		{ "rcode-ratio, rcode: NXDOMAIN, ratio", 0.65, 0, .counts_all = false },
	};
	for (size_t i = 0; i < QFW_COUNT(windows) * QFW_COUNT(models); i++) {
		model_t *model = &models[i % QFW_COUNT(models)];
		unsigned seconds = windows[i / QFW_COUNT(models)];
		test_firewall_t *firewall = detectors(test_format(
			"{type: %s: %.9f, seconds: %u, action-duration: 1}", model->keys,
			model->limit / (model->amount > 0 ? seconds : 1), seconds));
		for (unsigned source = 0; source < 40; source++) {
			firewall->now = (source + 1) * WRAP(seconds) % (UINT64_C(1) << 62) -
			                test_below(QFW_SECOND * 20 * seconds);
			compare_with_model(firewall, model, seconds * QFW_SECOND);
		}
		test_unload(firewall);
	}
}

TEST(a_new_source_under_the_rate_is_not_blocked_just_before_the_wrap)
{
	test_firewall_t *firewall =
		detectors("{type: query-rate, rate: 100, seconds: 1, action-duration: 60}");
	for (firewall->now = WRAP(1) - 20 * QFW_SECOND; firewall->now < WRAP(1) + 2 * QFW_SECOND;
	     firewall->now += QFW_SECOND / 20) {
		EXPECT(PASSES(firewall, 1, 0) == 1, "blocked at a fifth of the rate");
	}
}

TEST(a_source_at_the_rate_is_never_blocked_and_one_over_it_is)
{
	test_firewall_t *firewall = detectors(RATE);
	for (unsigned i = 0; i < 10000; i++, firewall->now += QFW_SECOND / 10) {
		EXPECT(PASSES(firewall, 1, 0) == 1, "query %u is blocked", i);
	}
	for (unsigned i = 0; PASSES(firewall, 1, 0) == 1; i++, firewall->now += QFW_SECOND / 11) {
		EXPECT(i < 2 * 110, "not blocked in two windows");
	}
}

TEST(a_thread_with_an_older_time_adds_to_the_open_window)
{
	test_firewall_t *firewall = detectors(RATE);
	ck_assert_uint_eq(PASSES(firewall, 60, 0), 60);
	firewall->now -= QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 60, 0), 41);
}

TEST(a_source_starts_anew_when_its_block_ends)
{
	test_firewall_t *firewall = detectors(RATE);
	const char *rest = "client=192.0.2.1/32 detector=query-rate action=drop applies=unverified "
			   "duration=5\n";
	ck_assert_uint_eq(PASSES(firewall, 50, 0), 50);
	firewall->now += 2 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 1000, 0), 51);
	firewall->now += 5 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 1000, 0), 0);
	ck_assert_str_eq(test_notices(firewall), test_format("block=started %s", rest));
	firewall->now += QFW_SECOND / 4;
	ck_assert_str_eq(test_notices(firewall), test_format("block=ended %s", rest));
	ck_assert_uint_eq(PASSES(firewall, 1000, 0), 101);
}

TEST(a_short_block_does_not_cut_a_long_one_that_is_earned_with_it)
{
	static const char *const lists[] = {
		RATE ", {type: query-rate, rate: 10, seconds: 10, action-duration: 600}",
		"{type: query-rate, rate: 10, seconds: 10, action-duration: 600}, " RATE,
	};
	for (size_t i = 0; i < QFW_COUNT(lists); i++) {
		test_firewall_t *firewall = detectors(lists[i]);
		ck_assert_uint_eq(PASSES(firewall, 200, 0), 101);
		firewall->now += 599 * QFW_SECOND;
		EXPECT_VERDICT(firewall, "dynamic-block", 0);
	}
}

TEST(a_ratio_needs_its_minimum_and_must_be_exceeded)
{
	test_firewall_t *firewall = detectors(RATIO);
	ck_assert_uint_eq(PASSES(firewall, 100, MISSING), 20);
	ck_assert_uint_eq(PASSES(firewall, 50, .from = "::1"), 50);
	ck_assert_uint_eq(PASSES(firewall, 100, .from = "::1", MISSING), 51);
}

TEST(a_ratio_is_that_of_the_whole_window)
{
	test_firewall_t *firewall = detectors(RATIO);
	ck_assert_uint_eq(PASSES(firewall, 50, 0) + PASSES(firewall, 50, .from = "::1"), 100);
	firewall->now += 8 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 100, MISSING), 51);
	firewall->now += 2 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 100, .from = "::1", MISSING), 20);
}

TEST(a_ratio_holds_when_its_sums_fill_up)
{
	test_firewall_t *firewall = detectors(RATIO);
	for (unsigned i = 0; i < 2200; i++) {
		EXPECT(PASSES(firewall, 600, 0) + PASSES(firewall, 400, MISSING) == 1000,
		       "blocked in round %u", i);
	}
	ck_assert_uint_lt(PASSES(firewall, 300000, MISSING), 300000);
}

TEST(a_warning_comes_once_in_the_duration_and_has_no_end)
{
	test_firewall_t *firewall = detectors(
		"{type: query-rate, rate: 10, warning-rate: 5, seconds: 10, action-duration: 5}");
	const char *line = "block=warning client=192.0.2.1/32 detector=query-rate action=none "
			   "applies=unverified duration=5\n";
	ck_assert_uint_eq(PASSES(firewall, 50, 0), 50);
	ck_assert_str_eq(test_notices(firewall), "");
	ck_assert_uint_eq(PASSES(firewall, 1, 0), 1);
	ck_assert_str_eq(test_notices(firewall), line);
	firewall->now += 4 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 10, 0), 10);
	ck_assert_str_eq(test_notices(firewall), "");
	firewall->now += 2 * QFW_SECOND;
	ck_assert_uint_eq(PASSES(firewall, 10, 0), 10);
	ck_assert_str_eq(test_notices(firewall), line);
}

TEST(forged_sources_neither_hide_an_offender_nor_inherit_counts)
{
	test_firewall_t *firewall = detectors(RATE);
	size_t offences = 0;
	for (unsigned i = 0; i < 300000; i++) {
		const char *from = test_format("10.%u.%u.%u", i >> 16, i >> 8 & 255, i & 255);
		EXPECT(PASSES(firewall, 1, .from = from) == 1, "%s is blocked", from);
		offences += i % 1000 == 0 ? PASSES(firewall, 1, 0) : 0;
	}
	ck_assert(offences >= 101 && offences <= 105);
	ck_assert_str_eq(test_notices(firewall),
	                 "block=started client=192.0.2.1/32 detector=query-rate action=drop "
	                 "applies=unverified duration=5\n");
	ck_assert_uint_eq(PASSES(firewall, 200, .proto = QFW_PROTO_TCP), 101);
}

/*! The first blocks at the 11th query, and the second at the 101st. */
static test_firewall_t *two_rates(const char *first, unsigned first_duration, const char *second,
                                  unsigned second_duration)
{
	return detectors(test_format(
		"{type: query-rate, rate: 10, seconds: 1, action: %s, action-duration: %u}, "
		"{type: query-rate, rate: 100, seconds: 1, action: %s, action-duration: %u}",
		first, first_duration, second, second_duration));
}

static qfw_action_t action_after(test_firewall_t *firewall, unsigned seconds)
{
	firewall->now += seconds * QFW_SECOND;
	PASSES(firewall, 1, 0);
	return firewall->verdict.action;
}

TEST(a_harder_or_longer_block_follows_and_the_hardest_in_force_applies)
{
	static const struct {
		const char *first;
		unsigned first_duration;
		const char *second;
		unsigned second_duration;
		qfw_action_t before, after, later;
		bool fires;
	} cases[] = {
		{ "truncate", 5, "drop", 60, QFW_ACTION_TRUNCATE, QFW_ACTION_DROP, QFW_ACTION_DROP,
		  true },
		{ "truncate", 60, "drop", 5, QFW_ACTION_TRUNCATE, QFW_ACTION_DROP,
		  QFW_ACTION_TRUNCATE, true },
		{ "refused", 5, "drop", 5, QFW_ACTION_REFUSE, QFW_ACTION_DROP, QFW_ACTION_ALLOW,
		  true },
		{ "drop", 5, "drop", 60, QFW_ACTION_DROP, QFW_ACTION_DROP, QFW_ACTION_DROP, true },
		{ "drop", 5, "truncate", 60, QFW_ACTION_DROP, QFW_ACTION_DROP, QFW_ACTION_TRUNCATE,
		  true },
		{ "none", 60, "drop", 5, QFW_ACTION_ALLOW, QFW_ACTION_DROP, QFW_ACTION_ALLOW,
		  true },
		{ "drop", 5, "none", 60, QFW_ACTION_DROP, QFW_ACTION_DROP, QFW_ACTION_ALLOW, true },
		{ "drop", 5, "truncate", 5, QFW_ACTION_DROP, QFW_ACTION_DROP, QFW_ACTION_ALLOW,
		  false },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		test_firewall_t *firewall = two_rates(cases[i].first, cases[i].first_duration,
		                                      cases[i].second, cases[i].second_duration);
		PASSES(firewall, 100, 0);
		EXPECT_CONTAINS(test_notices(firewall), "block=started");
		EXPECT(action_after(firewall, 0) == cases[i].before, "case %zu: before", i);
		EXPECT(action_after(firewall, 0) == cases[i].after, "case %zu: after", i);
		EXPECT((strstr(test_notices(firewall), "block=started") != NULL) == cases[i].fires,
		       "case %zu: the log", i);
		EXPECT(action_after(firewall, 30) == cases[i].later, "case %zu: later", i);
		test_unload(firewall);
	}
}

TEST(a_flood_does_not_prolong_the_blocks_that_it_has_earned)
{
	test_firewall_t *firewall = two_rates("truncate", 5, "drop", 10);
	for (unsigned i = 0; i < 10; i++, firewall->now += QFW_SECOND) {
		ck_assert_uint_eq(PASSES(firewall, 1000, 0), i == 0 ? 11 : 0);
	}
	ck_assert_int_eq(action_after(firewall, 1), QFW_ACTION_ALLOW);
}

TEST(forged_queries_behind_a_block_never_get_verified_ones_blocked)
{
	test_firewall_t *firewall = two_rates("refused", 5, "drop", 60);
	ck_assert_uint_eq(PASSES(firewall, 12, .proto = QFW_PROTO_TCP), 11);
	PASSES(firewall, 1000, 0);
	ck_assert_int_eq(action_after(firewall, 6), QFW_ACTION_DROP);
	EXPECT_VERDICT(firewall, "passed", .proto = QFW_PROTO_TCP);
	EXPECT_VERDICT(firewall, "passed", .cookie = true);
}

TEST(behind_a_block_a_detector_counts_only_its_type_and_no_explained_query)
{
	test_firewall_t *firewall = detectors(
		RATE
		", {type: qtype-rate, qtype: MX, rate: 1, seconds: 10, action-duration: 60}"
		", {type: rcode-rate, rcode: NOERROR, rate: 15, seconds: 10, action-duration: 60}");
	PASSES(firewall, 1000, 0);
	PASSES(firewall, 10, .type = "MX");
	qfw_query_t query = test_query((test_query_t){ .type = "MX" });
	qfw_judge_read_only(firewall->policy, &firewall->state, &query, firewall->now,
	                    &firewall->verdict);
	ck_assert_ptr_null(strstr(test_notices(firewall), "duration=60"));
	PASSES(firewall, 1, .type = "MX");
	EXPECT_CONTAINS(test_notices(firewall), "detector=qtype-rate");
}

TEST(a_shared_block_neither_hides_a_flood_nor_softens_its_block)
{
	test_firewall_t *firewall = two_rates("truncate", 5, "drop", 60);
	PASSES(firewall, 11, 0);
	qfw_query_t query = test_query((test_query_t){ 0 });
	for (unsigned i = 12; i <= 102; i++) {
		qfw_verdict_t verdict = { .action = QFW_ACTION_REFUSE };
		qfw_defence_judge_behind(&firewall->state.defence, &query, firewall->now, &verdict);
		EXPECT(verdict.action == (i <= 101 ? QFW_ACTION_REFUSE : QFW_ACTION_DROP),
		       "query %u", i);
	}
}
