// SPDX-License-Identifier: GPL-3.0-or-later

/*! Lookups in the arena. Those of addresses follow lib/net/rank.h and lib/net/map.c step by step.
 */

#pragma once

#include "lib/net/rank.h"
#include "tool/xdp/program/maps.h"

/*! Each level of a qfw_rank_t takes two bits at least. */
#define MOST_LEVELS 32
#define MOST_HALVINGS 32

QFW_INLINE uint64_t word_at(uint64_t index)
{
	const uint64_t *word = item_of(&arena, (uint32_t)index);
	return word != NULL ? *word : 0;
}

/*! BPF has no instruction to prefetch. */
QFW_INLINE void touch(uint64_t index)
{
	const volatile uint64_t *word = item_of(&arena, (uint32_t)index);
	if (word != NULL) {
		(void)*word;
	}
}

/*! Reads an array of 32-bit numbers. */
QFW_INLINE uint32_t half_at(uint32_t array, uint64_t index)
{
	const uint32_t *halves = item_of(&arena, (uint32_t)(array + index / 2));
	return halves != NULL ? halves[masked(index, 1)] : 0;
}

/*! Goes down from a bucket that points at a node. */
SEPARATE int find_leaf(const qfw_kernel_rank_t *rank, uint32_t bucket, uint64_t number)
{
	if (rank == NULL) {
		return 0;
	}
	for (unsigned level = 0; level < MOST_LEVELS && (bucket & QFW_RANK_CHILD); level++) {
		uint64_t first = rank->nodes + (uint64_t)(bucket - QFW_RANK_CHILD) * 2;
		union {
			uint64_t words[2];
			qfw_rank_node_t node;
		} read = { { word_at(first), word_at(first + 1) } };
		bucket = half_at(rank->buckets, qfw_rank_bucket(&read.node, number));
	}
	return (int)bucket;
}

/*! Returns how many keys are less than or equal to a number. */
SEPARATE int rank_of(const qfw_kernel_rank_t *rank, uint64_t number)
{
	if (rank == NULL) {
		return 0;
	}
	uint32_t bucket = half_at(rank->buckets, number >> rank->root_shift % 64);
	uint64_t place =
		bucket & QFW_RANK_CHILD ? (uint32_t)find_leaf(rank, bucket, number) : bucket;
	// Fetch the bucket's lines together, not one after the other.
	touch(rank->keys + place);
	touch(rank->keys + place + QFW_RANK_LEAF - 1);
#pragma unroll
	for (uint64_t stride = (QFW_RANK_LEAF + 1) / 2; stride > 0; stride /= 2) {
		place += word_at(rank->keys + place + stride - 1) <= number ? stride : 0;
	}
	return (int)QFW_MIN(place, rank->count);
}

SEPARATE int is_low_at_most(const qfw_kernel_map_t *map, uint32_t step, uint64_t low)
{
	return map != NULL && word_at((uint64_t)map->v6_low + step) <= low;
}

SEPARATE int step_v6(const qfw_kernel_map_t *map, uint64_t high, uint64_t low)
{
	if (map == NULL) {
		return 0;
	}
	uint32_t end = (uint32_t)rank_of(&map->v6, high);
	if (!map->splits_64 || word_at(map->v6.keys + end - 1) != high) {
		return (int)end - 1;
	}
	// Some steps lie in the same /64, and the low half decides.
	uint32_t begin = high > 0 ? (uint32_t)rank_of(&map->v6, high - 1) : 0;
	for (unsigned i = 0; i < MOST_HALVINGS && begin < end; i++) {
		uint32_t middle = begin + (end - begin) / 2;
		uint32_t is_below = (uint32_t)masked((uint32_t)is_low_at_most(map, middle, low), 1);
		begin += is_below * (middle + 1 - begin);
		end = middle + is_below * (end - middle);
	}
	return (int)end - 1;
}

/*! Addresses of one family have the same step if the value does not change between them. */
QFW_INLINE uint32_t step_of(const qfw_kernel_map_t *map, qfw_addr_t addr)
{
	return (uint32_t)(qfw_addr_is_v4(addr) ?
	                          rank_of(&map->v4, addr.low << 32 | UINT32_MAX) - 1 :
	                          step_v6(map, addr.high, addr.low));
}

SEPARATE int value_at(const qfw_kernel_map_t *map, uint64_t high, uint64_t low)
{
	if (map == NULL) {
		return 0;
	}
	qfw_addr_t addr = { high, low };
	uint32_t step = step_of(map, addr);
	return (int)(qfw_addr_is_v4(addr) ? (uint32_t)word_at((uint64_t)map->v4.keys + step) :
	                                    half_at(map->v6_value, step));
}

QFW_INLINE uint32_t value_of(const qfw_kernel_map_t *map, qfw_addr_t addr)
{
	return (uint32_t)value_at(map, addr.high, addr.low);
}

SEPARATE int is_zone(uint64_t hash)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	hash |= 1;
	for (unsigned i = 0; policy != NULL && i < QFW_KERNEL_ZONE_PROBES; i++) {
		uint64_t held = word_at(policy->zones + (((hash >> 32) + i) & policy->zone_mask));
		if (held == 0 || held == hash) {
			return held != 0;
		}
	}
	return false;
}

/*! Inline, because the kernel allows only eight frames of calls. */
QFW_INLINE bool is_denied_name(uint64_t hash)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	return policy != NULL && word_at((uint64_t)policy->names.keys +
	                                 (uint32_t)rank_of(&policy->names, hash) - 1) == hash;
}
