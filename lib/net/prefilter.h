// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Bits for blocks of addresses, set if a map has a value of interest in the block.
 *
 * A map of a million ranges does not fit in the processor's cache, but its prefilter does, and
 * for most addresses the prefilter alone gives the answer. Frozen; any thread may read it.
 *
 * IPv4 has a bit for each block. IPv6 has too many blocks for that, and ranges of very different
 * sizes. So it has a Bloom filter for each of a few prefix lengths, and a range is entered in the
 * finest one in which it has few blocks. No read of these waits for another, as a map's do.
 */

#pragma once

#include "lib/net/map.h"

#define QFW_PREFILTER_LEVELS 4

/*! A Bloom filter that keeps all the bits of a block in one word. */
typedef struct {
	uint64_t *words;
	uint64_t mask; /*!< The number of words, less one. */
} qfw_bloom_t;

typedef struct {
	qfw_bloom_t v6[QFW_PREFILTER_LEVELS];
	unsigned shift;   /*!< The bits of an IPv4 address that lie inside a block. */
	uint64_t words[]; /*!< Those for IPv4, then those of each filter. */
} qfw_prefilter_t;

/*!
 * Returns NULL without memory. Free it with qfw_table_free().
 *
 * A value that stands for others, such as a database's alias of IPv4, must be of interest.
 */
qfw_prefilter_t *qfw_prefilter_new(const qfw_map_t *map,
                                   bool (*interests)(uint32_t value, const void *ctx),
                                   const void *ctx);

/*! The prefix length of a level's blocks, finest first. Sites have a /48, and providers a /32. */
QFW_INLINE unsigned qfw_prefilter_length(unsigned level)
{
	return (const uint8_t[QFW_PREFILTER_LEVELS]){ 48, 32, 24, 12 }[level];
}

/*! Returns the word of a block, and gives its bits. No secret: a collision costs one lookup. */
QFW_INLINE uint64_t *qfw_bloom_locate(const qfw_bloom_t *bloom, uint64_t block, uint64_t *bits)
{
	uint64_t hash = block * UINT64_C(0x9e3779b97f4a7c15);
	hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
	*bits = UINT64_C(1) << (hash >> 58) | UINT64_C(1) << (hash >> 52 & 63);
	return &bloom->words[hash >> 24 & bloom->mask];
}

QFW_INLINE bool qfw_prefilter_rules_out_v6(const qfw_prefilter_t *prefilter, qfw_net_t net)
{
	bool is_clear = net.length >= qfw_prefilter_length(0);
#pragma GCC unroll 4
	for (unsigned level = 0; level < QFW_PREFILTER_LEVELS; level++) {
		uint64_t bits, block = net.addr.high >> (64 - qfw_prefilter_length(level));
		const uint64_t *word = qfw_bloom_locate(&prefilter->v6[level], block, &bits);
		is_clear &= (*word & bits) != bits;
	}
	return is_clear;
}

/*! Tells if nothing in a network is of interest. False may also mean that it cannot tell. */
QFW_INLINE bool qfw_prefilter_rules_out(const qfw_prefilter_t *prefilter, qfw_net_t net)
{
	if (!qfw_addr_is_v4(net.addr)) {
		return qfw_prefilter_rules_out_v6(prefilter, net);
	}
	uint32_t block = (uint32_t)net.addr.low >> prefilter->shift;
	return (net.length == QFW_ADDR_BITS || net.length + prefilter->shift >= QFW_ADDR_BITS) &&
	       !(prefilter->words[block / 64] >> (block % 64) & 1);
}
