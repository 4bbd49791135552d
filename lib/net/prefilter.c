// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/prefilter.h"

#include "lib/base/table.h"

#define BLOCKS_PER_RANGE 32
#define SMALLEST_SHIFT 8
#define LARGEST_SHIFT 22

/*! An IPv6 range with more blocks goes to a coarser level, which keeps the size linear. */
#define MOST_BLOCKS 16
/*! A filter is then wrong about 2% of the other blocks at most. */
#define BLOCKS_PER_WORD 4

typedef struct {
	const qfw_map_t *map;
	bool (*interests)(uint32_t value, const void *ctx);
	const void *ctx;
} input_t;

/*! The blocks of an IPv6 range. */
typedef struct {
	unsigned level;
	uint64_t first, last;
} span_t;

static unsigned choose_shift(const input_t *input)
{
	const qfw_rank_t *steps = &input->map->v4;
	uint64_t ranges = 0;
	for (size_t i = 0; i < steps->count; i++) {
		ranges += input->interests((uint32_t)steps->keys[i], input->ctx);
	}
	unsigned shift = LARGEST_SHIFT;
	while (shift > SMALLEST_SHIFT && UINT64_C(1) << (32 - shift) < ranges * BLOCKS_PER_RANGE) {
		shift--;
	}
	return shift;
}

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

static void fill_v4(qfw_prefilter_t *prefilter, const input_t *input)
{
	const qfw_rank_t *steps = &input->map->v4;
	for (size_t i = 0; i < steps->count; i++) {
		if (input->interests((uint32_t)steps->keys[i], input->ctx)) {
			bool is_last = i + 1 == steps->count;
			mark(prefilter, steps->keys[i] >> 32,
			     is_last ? UINT32_MAX : (steps->keys[i + 1] >> 32) - 1);
		}
	}
}

static span_t span_of(const qfw_map_t *map, size_t step)
{
	uint64_t first = map->v6.keys[step];
	uint64_t last = UINT64_MAX;
	if (step + 1 < map->v6.count) {
		last = map->v6.keys[step + 1] - (map->v6_low[step + 1] == 0);
	}
	for (unsigned level = 0;; level++) {
		unsigned shift = 64 - qfw_prefilter_length(level);
		span_t span = { level, first >> shift, last >> shift };
		if (span.last - span.first < MOST_BLOCKS || level == QFW_PREFILTER_LEVELS - 1) {
			return span;
		}
	}
}

/*! Gives each filter its size, and returns the words of all. */
static size_t plan_v6(qfw_bloom_t *blooms, const input_t *input)
{
	uint64_t blocks[QFW_PREFILTER_LEVELS] = { 0 };
	uint64_t uncounted[QFW_PREFILTER_LEVELS] = { 0 };
	for (size_t i = 0; i < input->map->v6.count; i++) {
		if (input->interests(input->map->v6_value[i], input->ctx)) {
			// Ranges come in order, and many may share a block.
			span_t span = span_of(input->map, i);
			blocks[span.level] +=
				span.last + 1 - QFW_MAX(span.first, uncounted[span.level]);
			uncounted[span.level] = span.last + 1;
		}
	}
	size_t total = 0;
	for (unsigned level = 0; level < QFW_PREFILTER_LEVELS; level++) {
		size_t words = 1;
		while (words * BLOCKS_PER_WORD < blocks[level]) {
			words *= 2;
		}
		blooms[level].mask = words - 1;
		total += words;
	}
	return total;
}

static void fill_v6(qfw_prefilter_t *prefilter, const input_t *input)
{
	for (size_t i = 0; i < input->map->v6.count; i++) {
		if (!input->interests(input->map->v6_value[i], input->ctx)) {
			continue;
		}
		span_t span = span_of(input->map, i);
		for (uint64_t block = span.first; block <= span.last; block++) {
			uint64_t bits;
			uint64_t *word = qfw_bloom_locate(&prefilter->v6[span.level], block, &bits);
			*word |= bits;
		}
	}
}

qfw_prefilter_t *qfw_prefilter_new(const qfw_map_t *map,
                                   bool (*interests)(uint32_t value, const void *ctx),
                                   const void *ctx)
{
	input_t input = { map, interests, ctx };
	qfw_prefilter_t plan = { .shift = choose_shift(&input) };
	size_t v4_words = ((size_t)1 << (32 - plan.shift)) / 64;
	size_t v6_words = plan_v6(plan.v6, &input);
	qfw_prefilter_t *prefilter =
		qfw_table_alloc(sizeof(*prefilter) + (v4_words + v6_words) * sizeof(uint64_t));
	if (prefilter == NULL) {
		return NULL;
	}
	*prefilter = plan;
	uint64_t *words = prefilter->words + v4_words;
	for (unsigned level = 0; level < QFW_PREFILTER_LEVELS; level++) {
		prefilter->v6[level].words = words;
		words += prefilter->v6[level].mask + 1;
	}
	fill_v4(prefilter, &input);
	fill_v6(prefilter, &input);
	return prefilter;
}
