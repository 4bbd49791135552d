// SPDX-License-Identifier: GPL-3.0-or-later

/*! A block in force as one word, which workers and the XDP program look up in the same way. */

#pragma once

#include "lib/base/mix.h"
#include "lib/net/prefix.h"
#include "lib/query/action.h"

/*! The most words that a table has. */
#define QFW_BLOCK_WORDS 16384
#define QFW_BLOCK_WAYS 8U

/*! How many different prefix lengths the blocks of one table can have. */
#define QFW_BLOCK_SHAPES 32U

/*! A word, from the top: 28 bits of hash, the end in units of 34 ms, a flag, the code. */
#define QFW_BLOCK_TAG_SHIFT 36
#define QFW_BLOCK_END_SHIFT 4
#define QFW_BLOCK_TIME_SHIFT 25
#define QFW_BLOCK_UNVERIFIED_ONLY 8U /*!< For a suffix: only outside the served zones. */
#define QFW_BLOCK_CODE_MASK 7U

/*! Only in a copy: a detector must see the query. The program passes up what it cannot do. */
#define QFW_BLOCK_WATCHED QFW_ACTION_NODATA

/*! How hard a block is. */
enum {
	QFW_SEVERITY_NOTE,
	QFW_SEVERITY_TRUNCATE,
	QFW_SEVERITY_ERROR,
	QFW_SEVERITY_DROP,
	QFW_SEVERITIES,
};

/*! What a worker learns of a block. */
typedef struct {
	bool found;
	uint8_t code; /*!< Below 8: a block's qfw_action_t, or a mitigation's level. */
} qfw_hit_t;

/*! A table's words, copied for the XDP program. */
typedef struct {
	qfw_mix_key_t key;
	uint32_t capacity; /*!< 0 if it holds no block. */
	uint32_t has_names;
	uint32_t shape_count;
	uint32_t shapes[QFW_BLOCK_SHAPES];
	uint64_t words[QFW_BLOCK_WORDS] __attribute__((aligned(QFW_CACHE_LINE)));
} qfw_blocks_copy_t;

/*! A prefix length and a number of port bits that some blocks have. It is never 0. */
QFW_INLINE unsigned qfw_block_shape(qfw_net_t net, unsigned port_bits)
{
	return 1U << 24 | (unsigned)qfw_addr_is_v4(net.addr) << 16 | net.length << 8 | port_bits;
}

QFW_INLINE bool qfw_block_shape_fits(unsigned shape, qfw_addr_t source)
{
	return shape != 0 && (shape >> 16 & 1) == qfw_addr_is_v4(source);
}

QFW_INLINE uint64_t qfw_block_hash_source(const qfw_mix_key_t *key, qfw_addr_t addr, uint16_t port,
                                          unsigned shape)
{
	addr = qfw_addr_and(addr, qfw_addr_netmask(shape >> 8 & 0xff));
	return qfw_mix_three(key, addr.high, addr.low,
	                     (uint64_t)shape << 16 | (unsigned)port >> (16 - (shape & 0xff)));
}

/*! Negative once the block has run out. `now` is in nanoseconds. */
QFW_INLINE int32_t qfw_block_time_left(uint64_t word, uint64_t now)
{
	return (int32_t)((uint32_t)(word >> QFW_BLOCK_END_SHIFT) -
	                 (uint32_t)(now >> QFW_BLOCK_TIME_SHIFT));
}

QFW_INLINE unsigned qfw_block_severity(unsigned action)
{
	// Four bits for each code, so that the verifier has no branches to follow.
	uint32_t table = QFW_SEVERITY_TRUNCATE << 4 * QFW_ACTION_TRUNCATE |
	                 QFW_SEVERITY_ERROR << 4 * QFW_ACTION_REFUSE |
	                 QFW_SEVERITY_ERROR << 4 * QFW_ACTION_BLOCK |
	                 QFW_SEVERITY_ERROR << 4 * QFW_ACTION_SERVFAIL |
	                 QFW_SEVERITY_DROP << 4 * QFW_ACTION_DROP |
	                 QFW_SEVERITIES << 4 * QFW_BLOCK_WATCHED;
	return table >> 4 * (action & QFW_BLOCK_CODE_MASK) & 0xf;
}

/*! Takes one more word of a key's line into account. The block that stops more wins. */
QFW_INLINE qfw_hit_t qfw_block_weigh(qfw_hit_t hit, uint64_t word, uint64_t hash, bool proven,
                                     uint64_t now)
{
	bool wins = (word ^ hash) >> QFW_BLOCK_TAG_SHIFT == 0 && word != 0 &&
	            qfw_block_time_left(word, now) >= 0 &&
	            !(proven && (word & QFW_BLOCK_UNVERIFIED_ONLY)) &&
	            qfw_block_severity(word & QFW_BLOCK_CODE_MASK) >= qfw_block_severity(hit.code);
	return wins ? (qfw_hit_t){ true, word & QFW_BLOCK_CODE_MASK } : hit;
}
