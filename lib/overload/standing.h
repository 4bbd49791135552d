// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * How far a source is trusted in overload, and what then happens to its queries. Workers and the
 * XDP program read it in the same way.
 *
 * The state file stores these words, so a change to them or to their hash needs a new version of
 * it.
 */

#pragma once

#include "lib/base/mix.h"
#include "lib/net/prefix.h"
#include "lib/query/action.h"

#define QFW_TRUST_SLOTS 131072U
#define QFW_TRUST_WAYS 8U

/*! Time is counted in periods of calm. A source that was seen in so many is known by its history.
 */
#define QFW_PERIOD_SECONDS 300U
#define QFW_REGULAR_PERIODS 12U
#define QFW_PERIOD_NUMBERS 1024U /*!< Then they repeat. */

/*! A known source is allowed so many times its usual rate, and never less than the second. */
#define QFW_ALLOWANCE_FACTOR 4U
#define QFW_LEAST_ALLOWANCE 100U
/*! What one recent query over TCP adds to it. */
#define QFW_RETRY_WORTH 32U
#define QFW_USUAL_UNIT 16U

/*! What is known of a source, in one word. A field is its first bit and its width. */
#define QFW_TRUST_RETRIES 0, 9 /*!< Queries over TCP in overload, halved each second. */
#define QFW_TRUST_USUAL 9, 14  /*!< Its busiest seconds of calm, in QFW_USUAL_UNIT. */
#define QFW_TRUST_SEEN 23, 10  /*!< The number of the last period in which it was seen. */
#define QFW_TRUST_PERIODS 33, 6
#define QFW_TRUST_PROVEN 39, 1 /*!< By TCP or a cookie. */
#define QFW_TRUST_TAG_SHIFT 40

/*! In the order in which they are answered. */
typedef enum {
	QFW_STANDING_TRUSTED, /*!< Verified, or from a proven source within its allowance. */
	QFW_STANDING_REGULAR, /*!< From a source that is known by its history, within it. */
	QFW_STANDING_EXCESS,  /*!< From a proven source, beyond it. */
	QFW_STANDING_UNKNOWN,
	QFW_STANDINGS,
} qfw_standing_t;

/*! The queries a second between which allowances lie. The governor fits them to the capacity. */
typedef struct {
	uint32_t least; /*!< For a proven source. */
	uint32_t most;
} __attribute__((aligned(8))) qfw_bounds_t;

#define QFW_CALM_BOUNDS ((qfw_bounds_t){ QFW_LEAST_ALLOWANCE, UINT32_MAX })

/*! Two shares of a standing's queries, in one word: those answered, and those not dropped. */
typedef uint32_t qfw_shares_t;

#define QFW_WHOLE_SHARE 0x8000U
#define QFW_ANSWER_ALL (QFW_WHOLE_SHARE << 16 | QFW_WHOLE_SHARE)

QFW_INLINE uint32_t qfw_trust_get(uint64_t word, unsigned first, unsigned width)
{
	return (uint32_t)(word >> first) & ((1U << width) - 1);
}

/*! An IPv6 host can use any address in its /64, so those count as one source. */
QFW_INLINE uint64_t qfw_trust_hash(const qfw_mix_key_t *key, qfw_addr_t source)
{
	uint64_t number = qfw_addr_is_v4(source) ? source.low : source.high;
	// No tag is 0, which is that of a free slot.
	return qfw_mix(qfw_mix(number ^ key->words[0]) + key->words[1]) | UINT64_C(1) << 63;
}

QFW_INLINE size_t qfw_trust_line(uint64_t hash)
{
	return hash & (QFW_TRUST_SLOTS - QFW_TRUST_WAYS);
}

QFW_INLINE bool qfw_trust_is_of(uint64_t word, uint64_t hash)
{
	return (word ^ hash) >> QFW_TRUST_TAG_SHIFT == 0;
}

QFW_INLINE bool qfw_trust_is_known(uint64_t word)
{
	return qfw_trust_get(word, QFW_TRUST_PROVEN) ||
	       qfw_trust_get(word, QFW_TRUST_PERIODS) >= QFW_REGULAR_PERIODS;
}

/*!
 * Returns the queries that a known source may send in a second.
 *
 * A real resolver comes back over TCP whenever it is truncated, and a forger cannot. So a flood
 * that truly comes through a resolver raises its own allowance, and is soon hardly truncated at
 * all.
 */
QFW_INLINE uint32_t qfw_trust_allowance(uint64_t word, qfw_bounds_t bounds)
{
	uint32_t least = qfw_trust_get(word, QFW_TRUST_PROVEN) ? bounds.least : QFW_LEAST_ALLOWANCE;
	uint32_t usual = qfw_trust_get(word, QFW_TRUST_USUAL) * QFW_USUAL_UNIT;
	uint32_t allowance = QFW_MAX(usual * QFW_ALLOWANCE_FACTOR, least) +
	                     qfw_trust_get(word, QFW_TRUST_RETRIES) * QFW_RETRY_WORTH;
	return QFW_MIN(allowance, bounds.most);
}

/*! For a known source's query, which is the `count`th in this second. */
QFW_INLINE qfw_standing_t qfw_standing_of(uint64_t word, uint32_t count, qfw_bounds_t bounds)
{
	bool is_proven = qfw_trust_get(word, QFW_TRUST_PROVEN);
	if (count <= qfw_trust_allowance(word, bounds)) {
		return is_proven ? QFW_STANDING_TRUSTED : QFW_STANDING_REGULAR;
	}
	return is_proven ? QFW_STANDING_EXCESS : QFW_STANDING_UNKNOWN;
}

/*! `draw` is random. */
QFW_INLINE qfw_action_t qfw_shares_action(qfw_shares_t shares, uint32_t draw)
{
	draw %= QFW_WHOLE_SHARE;
	if (draw < shares >> 16) {
		return QFW_ACTION_ALLOW;
	}
	return draw < (shares & 0xffff) ? QFW_ACTION_TRUNCATE : QFW_ACTION_DROP;
}

/*! What the XDP program needs to shed queries. */
typedef struct {
	uint32_t is_on;
	uint32_t second;
	qfw_bounds_t bounds;
	qfw_shares_t shares[QFW_STANDINGS];
	qfw_mix_key_t key;
	uint64_t words[QFW_TRUST_SLOTS] __attribute__((aligned(QFW_CACHE_LINE)));
} qfw_shedding_copy_t;
