// SPDX-License-Identifier: GPL-3.0-or-later

/*! The prefilter's IPv6 part, against the map that it stands for. */

#include "lib/net/prefilter.h"

#include "lib/base/table.h"
#include "tests/unit/support.h"

static bool is_odd(uint32_t value, QFW_UNUSED const void *ctx)
{
	return value % 2 == 1;
}

static bool is_even(uint32_t value, const void *ctx)
{
	return !is_odd(value, ctx);
}

/*! Gives ranges and gaps of every size, and returns how many. */
static size_t draw_ranges(qfw_range_t *ranges, size_t most)
{
	qfw_addr_t next = { test_below(2) * (test_random() >> 1), 0 };
	unsigned shortest = 4 + (unsigned)test_below(60);
	size_t count = 0;
	while (count < most) {
		qfw_addr_t last = test_near(next, shortest + (unsigned)test_below(129 - shortest));
		if (qfw_addr_less(last, next) || test_below(2)) {
			unsigned length = shortest + (unsigned)test_below(129 - shortest);
			last = qfw_net_range((qfw_net_t){ next, length }).last;
		}
		ranges[count++] = (qfw_range_t){ next, last };
		next = qfw_addr_next(last);
		if (next.high == 0 && next.low == 0) {
			break;
		}
	}
	return count;
}

static qfw_map_t *freeze(qfw_map_builder_t *builder)
{
	qfw_map_t *map = qfw_map_freeze(builder);
	qfw_map_builder_clear(builder);
	EXPECT(map != NULL, "out of memory");
	return map;
}

TEST(no_network_with_an_address_of_interest_is_ruled_out)
{
	for (unsigned round = 0; round < 400; round++) {
		qfw_range_t ranges[40];
		size_t count = draw_ranges(ranges, 1 + test_below(QFW_COUNT(ranges)));
		qfw_map_builder_t builder = { 0 };
		for (size_t i = 0; i < count; i++) {
			EXPECT(qfw_range_is_v4(ranges[i]) ||
			               qfw_map_add(&builder, ranges[i], (uint32_t)test_below(3)),
			       "out of memory");
		}
		qfw_map_t *map = freeze(&builder);
		bool (*interests)(uint32_t, const void *) = round % 4 ? is_odd : is_even;
		qfw_prefilter_t *prefilter = qfw_prefilter_new(map, interests, NULL);
		for (unsigned i = 0; i < 2000; i++) {
			qfw_range_t range = ranges[test_below(count)];
			qfw_addr_t addr = test_near(i % 2 ? range.first : range.last,
			                            (unsigned)test_below(QFW_ADDR_BITS + 1));
			qfw_net_t net = { addr, (unsigned)test_below(QFW_ADDR_BITS + 1) };
			net.addr = qfw_net_range(net).first;
			EXPECT(qfw_addr_is_v4(addr) || !interests(qfw_map_get(map, addr), NULL) ||
			               !qfw_prefilter_rules_out(prefilter, net),
			       "%s holds %s", qfw_net_text(net).text, qfw_addr_text(addr).text);
		}
		qfw_table_free(prefilter);
		qfw_map_free(map);
	}
}

TEST(the_neighbours_of_listed_sites_are_mostly_ruled_out)
{
	const uint64_t first = test_addr("2001:db8::").high, site = UINT64_C(1) << 16;
	const unsigned count = 16384;
	qfw_map_builder_t builder = { 0 };
	for (uint64_t i = 0; i < count; i++) {
		qfw_net_t net = { { first + 2 * i * site, 0 }, 48 + (unsigned)test_below(81) };
		EXPECT(qfw_map_add(&builder, qfw_net_range(net), 1), "out of memory");
	}
	qfw_map_t *map = freeze(&builder);
	qfw_prefilter_t *prefilter = qfw_prefilter_new(map, is_odd, NULL);
	unsigned doubts = 0;
	for (uint64_t i = 0; i < count; i++) {
		qfw_net_t net = { { first + (2 * i + 1) * site, 1 }, QFW_ADDR_BITS };
		doubts += !qfw_prefilter_rules_out(prefilter, net);
	}
	ck_assert_uint_lt(doubts, count / 40);
	qfw_table_free(prefilter);
	qfw_map_free(map);
}
