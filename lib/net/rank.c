// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/rank.h"

#include <string.h>

#include "lib/base/array.h"
#include "lib/base/table.h"

#define KEYS_PER_BUCKET 8

typedef struct {
	const uint64_t *keys;
	qfw_array_t buckets;
	qfw_array_t nodes;
} builder_t;

static unsigned bit_length(uint64_t number)
{
	return number > 0 ? 64 - (unsigned)__builtin_clzll(number) : 0;
}

/*! Chooses buckets for `count` keys from `base` to `top`. */
static qfw_rank_node_t plan_node(uint64_t base, uint64_t top, size_t count)
{
	unsigned bits = QFW_MAX(bit_length(count / KEYS_PER_BUCKET), 2);
	unsigned span = bit_length(top - base);
	unsigned shift = span - QFW_MIN(span, bits);
	return (qfw_rank_node_t){ .base = base, .shift = shift, .last = (top - base) >> shift };
}

static bool add_child(builder_t *builder, size_t from, size_t to, uint32_t *bucket);

/*! Each level narrows the span at least fourfold, which bounds the recursion. */
static bool fill_node(builder_t *builder, qfw_rank_node_t *node, size_t from, size_t to)
{
	node->buckets = (uint32_t)builder->buckets.count;
	for (size_t i = 0; i <= node->last; i++) {
		if (qfw_array_push(&builder->buckets, sizeof(uint32_t)) == NULL) {
			return false;
		}
	}
	for (size_t i = 0; i <= node->last; i++) {
		size_t end = from;
		while (end < to && (builder->keys[end] - node->base) >> node->shift == i) {
			end++;
		}
		// A bucket one number wide has nothing to search, however often that repeats.
		uint32_t bucket = (uint32_t)(node->shift == 0 ? end : from);
		if (end - bucket > QFW_RANK_LEAF && !add_child(builder, from, end, &bucket)) {
			return false;
		}
		((uint32_t *)builder->buckets.items)[node->buckets + i] = bucket;
		from = end;
	}
	return true;
}

static bool add_child(builder_t *builder, size_t from, size_t to, uint32_t *bucket)
{
	// Smaller numbers are clamped to the base, so it must not be a key.
	uint64_t base = builder->keys[from] - (builder->keys[from] > 0);
	qfw_rank_node_t node = plan_node(base, builder->keys[to - 1], to - from);
	if (!fill_node(builder, &node, from, to)) {
		return false;
	}
	*bucket = QFW_RANK_CHILD | (uint32_t)builder->nodes.count;
	qfw_rank_node_t *stored = qfw_array_push(&builder->nodes, sizeof(node));
	if (stored != NULL) {
		*stored = node;
	}
	return stored != NULL;
}

bool qfw_rank_init(qfw_rank_t *rank, const uint64_t *keys, size_t count)
{
	qfw_rank_node_t root = plan_node(0, UINT64_MAX, count);
	*rank = (qfw_rank_t){ .count = (uint32_t)count, .root_shift = root.shift };
	builder_t builder = { .keys = keys };
	size_t padding = QFW_RANK_LEAF * sizeof(*keys);
	if (fill_node(&builder, &root, 0, count)) {
		rank->bucket_count = (uint32_t)builder.buckets.count;
		rank->node_count = (uint32_t)builder.nodes.count;
		rank->keys = qfw_table_copy(keys, count * sizeof(*keys), padding);
		rank->buckets = qfw_table_copy(builder.buckets.items,
		                               builder.buckets.count * sizeof(uint32_t), 0);
		rank->nodes =
			qfw_table_copy(builder.nodes.items, builder.nodes.count * sizeof(root), 0);
	}
	qfw_array_clear(&builder.buckets);
	qfw_array_clear(&builder.nodes);
	if (rank->keys == NULL || rank->buckets == NULL || rank->nodes == NULL) {
		return false;
	}
	memset(rank->keys + count, 0xff, padding);
	return true;
}

void qfw_rank_clear(qfw_rank_t *rank)
{
	qfw_table_free(rank->keys);
	qfw_table_free(rank->buckets);
	qfw_table_free(rank->nodes);
	*rank = (qfw_rank_t){ 0 };
}
