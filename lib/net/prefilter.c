// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/prefilter.h"

#include "lib/base/table.h"

#define BLOCKS_PER_RANGE 32
#define SMALLEST_SHIFT 8
#define LARGEST_SHIFT 22

static void mark(qfw_prefilter_t *prefilter, uint64_t first, uint64_t last)
{
	first >>= prefilter->shift;
	last >>= prefilter->shift;
	for (uint64_t word = first / 64; word <= last / 64; word++) {
		uint64_t from = word == first / 64 ? UINT64_MAX << (first % 64) : UINT64_MAX;
		uint64_t to = word == last / 64 ? UINT64_MAX >> (63 - last % 64) : UINT64_MAX;
		prefilter->words[word] |= from & to;
	}
}

qfw_prefilter_t *qfw_prefilter_new(const qfw_map_t *map,
                                   bool (*interests)(uint32_t value, const void *ctx),
                                   const void *ctx)
{
	const qfw_rank_t *steps = &map->v4;
	uint64_t ranges = 0;
	for (size_t i = 0; i < steps->count; i++) {
		ranges += interests((uint32_t)steps->keys[i], ctx);
	}
	unsigned shift = LARGEST_SHIFT;
	while (shift > SMALLEST_SHIFT && UINT64_C(1) << (32 - shift) < ranges * BLOCKS_PER_RANGE) {
		shift--;
	}

	qfw_prefilter_t *prefilter =
		qfw_table_alloc(sizeof(*prefilter) + ((size_t)1 << (32 - shift)) / 8);
	if (prefilter == NULL) {
		return NULL;
	}
	prefilter->shift = shift;
	for (size_t i = 0; i < steps->count; i++) {
		if (interests((uint32_t)steps->keys[i], ctx)) {
			bool is_last = i + 1 == steps->count;
			mark(prefilter, steps->keys[i] >> 32,
			     is_last ? UINT32_MAX : (steps->keys[i + 1] >> 32) - 1);
		}
	}
	return prefilter;
}
