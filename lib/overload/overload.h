// SPDX-License-Identifier: GPL-3.0-or-later

/*! `flood-defence` at work for one policy: whom it trusts, what it counts, and what it sheds. */

#pragma once

#include "lib/base/hash.h"
#include "lib/overload/governor.h"
#include "lib/overload/trust.h"

/*! With more threads than this, some share their counts. */
#define QFW_OVERLOAD_LANES 64

typedef struct {
	qfw_trust_t trust;
	_Atomic qfw_shares_t shares[QFW_STANDINGS];
	_Atomic qfw_time_t stepped;

	/*! These belong to the thread that calls qfw_overload_step(). */
	qfw_governor_t governor;
	uint64_t offloaded[QFW_STANDINGS];

	struct {
		_Atomic uint64_t judged[QFW_KINDS];
	} __attribute__((aligned(QFW_CACHE_LINE))) lanes[QFW_OVERLOAD_LANES];
} qfw_overload_t;

qfw_overload_t *qfw_overload_new(const qfw_secret_t *secret);

void qfw_overload_free(void *object);

static inline bool qfw_overload_is_on(const qfw_overload_t *overload)
{
	return atomic_load_explicit(&overload->trust.is_overloaded, memory_order_relaxed);
}

/*! For a worker: learns from a query, and returns its standing. */
qfw_standing_t qfw_overload_visit(qfw_overload_t *overload, const qfw_query_t *query);

/*!
 * For a worker: draws what happens to a query of that standing. If the steps have stopped, as they
 * do behind a log that hangs, allowances are no longer renewed, and so nothing is shed.
 */
qfw_action_t qfw_overload_draw(const qfw_overload_t *overload, qfw_standing_t standing,
                               qfw_time_t now);

/*! For a worker: counts a query by its standing, or as QFW_UNSHEDDABLE. */
void qfw_overload_count(qfw_overload_t *overload, const qfw_query_t *query, unsigned kind);

/*!
 * Measures and decides. One thread calls it every QFW_GOVERNOR_STEP or so, and the rest below too.
 * Returns true if an overload has started or ended.
 */
bool qfw_overload_step(qfw_overload_t *overload, uint32_t capacity, qfw_strain_t strain,
                       qfw_time_t now);

/*! The standing of a query, without learning from it. */
qfw_standing_t qfw_overload_standing(const qfw_overload_t *overload, const qfw_query_t *query);

/*! What happens to a standing's queries now, in the kernel if that sheds any. */
qfw_shares_t qfw_overload_shares(const qfw_overload_t *overload, qfw_standing_t standing);

/*! What a copy was made of. Zeroed, it is nothing. */
typedef struct {
	bool has_words;
	unsigned changes;
} qfw_shedding_mark_t;

/*! Brings the XDP program's copy up to date, while it is being read. */
void qfw_overload_copy(const qfw_overload_t *overload, volatile qfw_shedding_copy_t *copy,
                       qfw_shedding_mark_t *mark);

/*! Fixes this thread's next random choices, so that two policies can be given the same luck. */
void qfw_overload_seed(uint64_t seed);
