// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "lib/net/ranges.h"
#include "tests/unit/support.h"

#define MOST 200

/*! A list to scan, and the addresses at which its answer changes in each family. */
typedef struct {
	size_t count;
	qfw_range_t ranges[MOST];
	uint32_t values[MOST];
	size_t change_count[2];
	qfw_addr_t changes[2][MOST * 2];
} model_t;

static bool holds(qfw_range_t range, qfw_addr_t addr)
{
	return !qfw_addr_less(addr, range.first) && !qfw_addr_less(range.last, addr);
}

static uint32_t model_get(const model_t *model, bool v4, qfw_addr_t addr)
{
	for (size_t i = 0; i < model->count; i++) {
		if (holds(model->ranges[i], addr) && qfw_range_is_v4(model->ranges[i]) == v4) {
			return model->values[i];
		}
	}
	return 0;
}

static void note_change(model_t *model, bool v4, qfw_addr_t addr)
{
	if (model_get(model, v4, addr) != model_get(model, v4, qfw_addr_previous(addr))) {
		model->changes[v4][model->change_count[v4]++] = addr;
	}
}

static unsigned model_length(const model_t *model, bool v4, qfw_addr_t addr)
{
	unsigned length = v4 ? QFW_V4_OFFSET : 0;
	for (size_t i = 0; i < model->change_count[v4]; i++) {
		qfw_addr_t change = model->changes[v4][i];
		qfw_range_t net = qfw_net_range((qfw_net_t){ addr, length });
		while (holds(net, change) && !qfw_addr_equal(net.first, change)) {
			net = qfw_net_range((qfw_net_t){ addr, ++length });
		}
	}
	return length;
}

static void probe(const qfw_map_t *map, const model_t *model, qfw_addr_t addr)
{
	bool v4 = qfw_addr_is_v4(addr);
	uint32_t value = model_get(model, v4, addr);
	unsigned length, wanted = model_length(model, v4, addr);
	EXPECT(qfw_map_get(map, addr) == value && qfw_map_get_net(map, addr, &length) == value,
	       "%s should have %u", qfw_addr_text(addr).text, value);
	EXPECT(length == wanted, "%s has length %u, not %u", qfw_addr_text(addr).text, length,
	       wanted);
}

static void compare_and_free(qfw_map_t *map, model_t *model)
{
	static const char *const extremes[] = { "::", "0.0.0.0", "255.255.255.255" };
	EXPECT(map != NULL, "out of memory");
	for (size_t i = 0; i < model->count; i++) {
		qfw_range_t range = model->ranges[i];
		note_change(model, qfw_range_is_v4(range), range.first);
		note_change(model, qfw_range_is_v4(range), qfw_addr_next(range.last));
	}
	for (size_t i = 0; i < model->count * 2 + QFW_COUNT(extremes); i++) {
		qfw_addr_t addr;
		if (i < model->count * 2) {
			addr = i % 2 ? model->ranges[i / 2].first : model->ranges[i / 2].last;
		} else {
			addr = test_addr(extremes[i - model->count * 2]);
		}
		probe(map, model, qfw_addr_previous(addr));
		probe(map, model, addr);
		probe(map, model, qfw_addr_next(addr));
		probe(map, model, test_near(addr, (unsigned)test_below(QFW_ADDR_BITS)));
	}
	qfw_map_free(map);
}

/*! Where addresses are drawn from. */
static const char *const spaces[] = {
	"0.0.0.0/0",      "192.0.2.0/24",
	"0.0.0.0/26",     "255.255.255.192/26",
	"::/0",           "2001:db8::/32",
	"2001:db8::/64",  "2001:db8::/62",
	"2001:db8::/120", "::/122",
	"::/79",          "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffc0/122",
};

static void compare_set(size_t count, size_t first_space, size_t space_count)
{
	model_t *model = test_alloc(sizeof(*model));
	qfw_array_t ranges = { 0 };
	for (; model->count < count; model->count++) {
		qfw_net_t space = test_net(spaces[first_space + test_below(space_count)]);
		unsigned length =
			space.length + (unsigned)test_below(QFW_ADDR_BITS + 1 - space.length);
		qfw_addr_t a = test_near(space.addr, space.length), b = test_near(a, length);
		qfw_range_t range = qfw_net_range((qfw_net_t){ a, length });
		if (test_below(2)) {
			range = qfw_addr_less(a, b) ? (qfw_range_t){ a, b } : (qfw_range_t){ b, a };
		}
		qfw_error_t err;
		EXPECT(qfw_ranges_add(&ranges, range, &err), "%s", err.text);
		model->ranges[model->count] = range;
		model->values[model->count] = 1;
	}
	compare_and_free(qfw_ranges_freeze(&ranges), model);
	qfw_array_clear(&ranges);
}

TEST(sets_of_overlapping_ranges)
{
	for (size_t count = 0; count <= MOST; count += count < 20 ? 1 : 60) {
		compare_set(count, 0, QFW_COUNT(spaces));
	}
	for (size_t i = 0; i < QFW_COUNT(spaces); i++) {
		compare_set(3, i, 1);
		compare_set(MOST / 2, i, 1);
	}
}

static int by_addr(const void *a, const void *b)
{
	const qfw_addr_t *x = a, *y = b;
	return qfw_addr_less(*y, *x) - qfw_addr_less(*x, *y);
}

/*! Cuts a space into pieces, leaves some out, and gives many the value of their neighbour. */
static void compare_map(qfw_net_t space)
{
	static const uint32_t values[] = { 0, 1, 2, UINT32_MAX };
	qfw_addr_t cuts[MOST] = { space.addr };
	for (size_t i = 1; i < MOST; i++) {
		cuts[i] = test_near(space.addr, space.length);
	}
	qsort(cuts, MOST, sizeof(*cuts), by_addr);

	model_t *model = test_alloc(sizeof(*model));
	qfw_map_builder_t builder = { 0 };
	for (size_t i = 0; i < MOST; i++) {
		bool last = i + 1 == MOST;
		if (!last && (qfw_addr_equal(cuts[i], cuts[i + 1]) || test_below(4) == 0)) {
			continue;
		}
		qfw_range_t range = { cuts[i], last ? qfw_net_range(space).last :
			                              qfw_addr_previous(cuts[i + 1]) };
		uint32_t value = values[test_below(QFW_COUNT(values))];
		EXPECT(qfw_map_add(&builder, range, value), "out of memory");
		model->ranges[model->count] = range;
		model->values[model->count++] = value;
	}
	compare_and_free(qfw_map_freeze(&builder), model);
	qfw_map_builder_clear(&builder);
}

TEST(maps_of_touching_ranges)
{
	for (size_t i = 0; i < QFW_COUNT(spaces); i++) {
		compare_map(test_net(spaces[i]));
	}
}
