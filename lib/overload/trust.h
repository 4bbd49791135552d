// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The server's real clients and their usual rates, in fixed memory. Any thread may visit.
 *
 * A source has one of the eight slots of a cache line. A source that has not proven itself can only
 * take the place of another that is not yet known, so forged ones never push a real client out. One
 * that has takes the place of the least established, which in a flood of such is the one before it.
 *
 * In overload nothing is learnt but proofs. Threads may lose each other's counts, which only makes
 * an allowance a little more generous.
 */

#pragma once

#include <stdatomic.h>

#include "lib/base/clock.h"
#include "lib/overload/standing.h"
#include "lib/query/query.h"

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the writes apart.
typedef struct {
	qfw_mix_key_t key;
	_Atomic uint64_t *words;
	_Atomic uint64_t
		*usage; /*!< For each slot: this second's queries, and the period's most. */

	/*! Set by the thread that ticks. */
	atomic_bool is_overloaded;
	atomic_uint second;
	atomic_uint period;
	_Atomic qfw_bounds_t bounds;
	unsigned seconds_of_period;
	bool has_ticked;

	/*! Workers write these now and then, so they are apart from what each query reads. */
	atomic_uint known __attribute__((aligned(QFW_CACHE_LINE)));
	atomic_uint proofs;  /*!< Counts the sources that a proof has made known. */
	atomic_uint changes; /*!< Counts what has changed an allowance in overload. */
} qfw_trust_t;

bool qfw_trust_init(qfw_trust_t *trust, qfw_mix_key_t key);

void qfw_trust_clear(qfw_trust_t *trust);

/*! Learns from a query, and returns its standing. `draw` is random. */
qfw_standing_t qfw_trust_visit(qfw_trust_t *trust, const qfw_query_t *query, uint32_t draw);

/*! What is known of a source, which learns nothing from this. */
typedef struct {
	bool is_proven;
	bool is_known;
	uint32_t periods;
	uint32_t usual; /*!< Queries a second, like the next two. */
	uint32_t allowance;
	uint32_t rate;
	qfw_standing_t standing; /*!< Of its next query that is not verified. */
} qfw_client_t;

qfw_client_t qfw_trust_look_up(const qfw_trust_t *trust, qfw_addr_t source);

/*! Keeps the table's time, and forgets the sources that have gone. One thread calls it often. */
void qfw_trust_tick(qfw_trust_t *trust, bool is_overloaded, qfw_time_t now);

/*! Puts back a word that was saved with the same key, before the first visit. */
void qfw_trust_restore(qfw_trust_t *trust, size_t slot, uint64_t word);
