// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

TEST(nothing_is_shed_once_the_steps_have_stopped)
{
	test_firewall_t *firewall = test_firewall("{flood-defence: on, flood-capacity-qps: 1}");
	for (size_t second = 0; second < 2; second++) {
		test_passes(firewall, 10000, (test_query_t){ 0 });
		firewall->now += QFW_SECOND;
		qfw_overload_step(firewall->state.overload, 1, (qfw_strain_t){ 0 }, firewall->now);
	}
	firewall->now += QFW_SECOND;
	ck_assert_uint_lt(test_passes(firewall, 100, (test_query_t){ 0 }), 10);
	firewall->now += QFW_SECOND;
	ck_assert_uint_eq(test_passes(firewall, 100, (test_query_t){ 0 }), 100);
}
END_TEST
