// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/budget.h"

#include "tests/unit/support.h"

static unsigned offer(qfw_budget_t *budget, unsigned thread, qfw_reason_t reason, uint32_t limit)
{
	unsigned lines = 0;
	for (unsigned i = 0; i < 1000; i++) {
		if (qfw_budget_take(budget, reason, limit)) {
			lines++;
		} else {
			qfw_budget_suppress(budget, thread, reason);
		}
	}
	return lines;
}

TEST(each_second_has_its_lines_and_an_exact_summary)
{
	qfw_budget_t *budget = qfw_budget_new(2);
	char summary[200];
	for (unsigned second = 0; second < 3; second++) {
		ck_assert(!qfw_budget_renew(budget, summary, sizeof(summary)));
		ck_assert_uint_eq(offer(budget, 0, QFW_REASON_RATE_LIMITED, 100), 100);
		ck_assert_uint_eq(offer(budget, 1, QFW_REASON_RATE_LIMITED, 100), 0);
		ck_assert_uint_eq(offer(budget, 1, QFW_REASON_IP_DENIED, 100), 100 / 16);
		ck_assert(qfw_budget_renew(budget, summary, sizeof(summary)));
		ck_assert_str_eq(summary, "suppressed=2894 ip-denied=994 rate-limited=1900");
	}
	qfw_budget_free(budget);
}

TEST(every_reason_gets_a_line_and_the_summary_keeps_to_its_room)
{
	qfw_budget_t *budget = qfw_budget_new(1);
	for (unsigned reason = 0; reason < QFW_REASON_COUNT; reason++) {
		ck_assert_uint_eq(offer(budget, 0, reason, 1), 1);
	}
	char summary[24];
	ck_assert(qfw_budget_renew(budget, summary, sizeof(summary)));
	ck_assert_uint_lt(strlen(summary), sizeof(summary));
	qfw_budget_free(budget);
}
