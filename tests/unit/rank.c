// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/rank.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tests/unit/support.h"

static int by_value(const void *a, const void *b)
{
	return QFW_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

/*! The model walks sorted keys and sorted probes side by side. */
static void compare(uint64_t (*draw)(void), size_t count)
{
	uint64_t *keys = test_alloc((count + 1) * sizeof(*keys));
	uint64_t *probes = test_alloc((count * 5 + 2) * sizeof(*probes));
	size_t probe_count = 2;
	probes[1] = UINT64_MAX;
	for (size_t i = 0; i < count; i++) {
		keys[i] = draw();
		probes[probe_count++] = keys[i] - 1;
		probes[probe_count++] = keys[i];
		probes[probe_count++] = keys[i] + 1;
		probes[probe_count++] = keys[i] ^ test_random() >> test_below(64);
		probes[probe_count++] = draw();
	}
	qsort(keys, count, sizeof(*keys), by_value);
	qsort(probes, probe_count, sizeof(*probes), by_value);

	qfw_rank_t rank;
	EXPECT(qfw_rank_init(&rank, keys, count), "out of memory");
	for (size_t i = 0, wanted = 0; i < probe_count; i++) {
		while (wanted < count && keys[wanted] <= probes[i]) {
			wanted++;
		}
		size_t got = qfw_rank(&rank, probes[i]);
		EXPECT(got == wanted, "%#" PRIx64 " among %zu keys has rank %zu, not %zu",
		       probes[i], count, got, wanted);
	}
	qfw_rank_clear(&rank);
}

static void compare_sizes(uint64_t (*draw)(void))
{
	for (size_t count = 0; count < 20000; count += count < 70 ? 1 : count) {
		compare(draw, count);
	}
}

static uint64_t draw_clustered(void)
{
	uint64_t key = UINT64_C(0x20010db8) << 32;
	for (unsigned shift = 0; shift < 64; shift += 13) {
		key ^= test_below(4) << shift;
	}
	return key;
}

static uint64_t draw_any_magnitude(void)
{
	uint64_t key = test_random();
	key >>= test_below(64);
	return test_below(2) ? key : ~key;
}

static uint64_t draw_extreme(void)
{
	static const uint64_t around[] = { 0, UINT64_C(1) << 32, UINT64_C(1) << 63 };
	uint64_t key = around[test_below(QFW_COUNT(around))];
	return key + test_below(4) - 2;
}

static uint64_t draw_zero(void)
{
	return 0;
}

static uint64_t draw_largest(void)
{
	return UINT64_MAX;
}

TEST(even_keys)
{
	compare_sizes(test_random);
}

TEST(clustered_keys)
{
	compare_sizes(draw_clustered);
	compare_sizes(draw_any_magnitude);
}

TEST(extreme_and_repeated_keys)
{
	compare_sizes(draw_extreme);
	compare_sizes(draw_zero);
	compare_sizes(draw_largest);
}
