// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A frozen, sorted array of numbers that finds a number's place in a few memory reads.
 *
 * A node divides the span of its keys into equal buckets, a few keys to each. A bucket points
 * at its first key, or, where keys crowd, at a node of its own. Evenly spread keys thus need
 * one node at any count, and clustered ones (all real IPv6) one node for each level of cluster.
 */

#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/macros.h"

/*! The most keys that a search has to look at in one bucket. */
#define QFW_RANK_LEAF 15U
#define QFW_RANK_CHILD (UINT32_C(1) << 31)

typedef struct {
	uint64_t base;
	uint32_t buckets; /*!< Index of the first. */
	uint32_t last : 26;
	uint32_t shift : 6;
} qfw_rank_node_t;

typedef struct {
	uint64_t *keys;
	uint32_t *buckets;
	qfw_rank_node_t *nodes;
	uint32_t count;
	uint32_t bucket_count;
	uint32_t node_count;
	unsigned root_shift; /*!< The root spans all numbers, so it needs no node. */
} qfw_rank_t;

/*! Copies and indexes ascending keys, which may repeat. Clear `rank` in any case. */
bool qfw_rank_init(qfw_rank_t *rank, const uint64_t *keys, size_t count);

void qfw_rank_clear(qfw_rank_t *rank);

/*! Returns the index of the bucket that a node has for a number. */
QFW_INLINE uint64_t qfw_rank_bucket(const qfw_rank_node_t *node, uint64_t number)
{
	uint64_t index = (QFW_MAX(number, node->base) - node->base) >> node->shift;
	return node->buckets + QFW_MIN(index, node->last);
}

/*! Returns how many keys are less than or equal to a number. */
QFW_INLINE size_t qfw_rank(const qfw_rank_t *rank, uint64_t number)
{
	uint32_t bucket = rank->buckets[number >> rank->root_shift];
	while (QFW_UNLIKELY(bucket & QFW_RANK_CHILD)) {
		bucket = rank->buckets[qfw_rank_bucket(&rank->nodes[bucket - QFW_RANK_CHILD],
		                                       number)];
	}
	// Keys past the bucket are larger, and so is the padding, except for the largest number.
	size_t place = bucket;
	// Fetch the bucket's lines together, not one after the other.
	__builtin_prefetch(&rank->keys[place - (place > 0)]);
	__builtin_prefetch(&rank->keys[place + QFW_RANK_LEAF - 1]);
	place += (size_t)(rank->keys[place + 7] <= number) * 8;
	place += (size_t)(rank->keys[place + 3] <= number) * 4;
	place += (size_t)(rank->keys[place + 1] <= number) * 2;
	place += (size_t)(rank->keys[place] <= number);
	return QFW_MIN(place, rank->count);
}
