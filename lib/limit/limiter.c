// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/limiter.h"

#include <stdalign.h>

#include "lib/base/table.h"

#define SWEEP_SHARES 256
#define WEIGHT_MASK (QFW_HEAD_HAS_PAST - 1)

struct qfw_limiter {
	/*! A line that threads write, apart from those that they only read. */
	alignas(QFW_CACHE_LINE) qfw_head_t total_head;
	qfw_past_t total_past;
	size_t swept;
	qfw_secret_t secret;
	qfw_head_t *heads;
	qfw_past_t *pasts;
	uint32_t lines;
};

qfw_limiter_t *qfw_limiter_new(size_t size, const qfw_secret_t *secret)
{
	qfw_limiter_t *limiter = qfw_table_alloc(sizeof(*limiter));
	if (limiter == NULL) {
		return NULL;
	}
	limiter->secret = *secret;
	limiter->lines = (uint32_t)((size + QFW_LIMITER_WAYS - 1) / QFW_LIMITER_WAYS);
	size = (size_t)limiter->lines * QFW_LIMITER_WAYS;
	limiter->heads = qfw_table_alloc(size * sizeof(*limiter->heads));
	limiter->pasts = qfw_table_alloc(size * sizeof(*limiter->pasts));
	if (limiter->heads == NULL || limiter->pasts == NULL) {
		qfw_limiter_free(limiter);
		return NULL;
	}
	return limiter;
}

void qfw_limiter_free(void *object)
{
	qfw_limiter_t *limiter = object;
	if (limiter != NULL) {
		qfw_table_free(limiter->heads);
		qfw_table_free(limiter->pasts);
		qfw_table_free(limiter);
	}
}

/*! The line comes from the low 29 bits of the hash, which the owner's mark does not use. */
QFW_INLINE size_t line_start(const qfw_limiter_t *limiter, uint64_t hash)
{
	return (size_t)((uint64_t)(uint32_t)(hash << 3) * limiter->lines >> 32) * QFW_LIMITER_WAYS;
}

uint64_t qfw_limiter_locate(const qfw_limiter_t *limiter, qfw_addr_t source)
{
	uint64_t hash = qfw_hash(&limiter->secret, &source, sizeof(source));
	__builtin_prefetch(&limiter->heads[line_start(limiter, hash)], 1);
	return hash;
}

/*!
 * Returns the way of the source's own head, or else that of the lightest.
 *
 * Equals are told apart by the hash. Were it always the first, each newcomer would push out
 * the one before it, and a new heavy sender would rarely live to be counted twice.
 */
QFW_INLINE unsigned choose_way(const uint64_t *seen, uint64_t hash, unsigned tick)
{
	unsigned shuffle = (unsigned)(hash >> 61);
	uint32_t best = UINT32_MAX;
#pragma GCC unroll 8
	for (unsigned way = 0; way < QFW_LIMITER_WAYS; way++) {
		uint32_t weight = qfw_head_expired(seen[way], tick) ? 0 : seen[way] & WEIGHT_MASK;
		weight = ((seen[way] ^ hash) & QFW_HEAD_OWNER) == 0 ? 0 : weight + 1;
		best = QFW_MIN(best, weight * QFW_LIMITER_WAYS + (way ^ shuffle));
	}
	return (best % QFW_LIMITER_WAYS) ^ shuffle;
}

bool qfw_limiter_ask(qfw_limiter_t *limiter, uint64_t hash, qfw_ask_t ask, qfw_time_t now)
{
	unsigned tick = qfw_tick(now);
	size_t start = line_start(limiter, hash);
	uint64_t owner = hash & QFW_HEAD_OWNER;
	qfw_admission_t admission;
	do {
		uint64_t seen[QFW_LIMITER_WAYS];
#pragma GCC unroll 8
		for (unsigned way = 0; way < QFW_LIMITER_WAYS; way++) {
			seen[way] = atomic_load_explicit(&limiter->heads[start + way],
			                                 memory_order_relaxed);
		}
		unsigned way = choose_way(seen, hash, tick);
		qfw_head_t *head = &limiter->heads[start + way];
		if ((seen[way] & QFW_HEAD_OWNER) == owner) {
			admission = qfw_window_ask(head, &limiter->pasts[start + way], seen[way],
			                           tick, ask);
		} else if (ask.cost == 0) {
			return ask.below > 0;
		} else {
			admission = qfw_window_commit(head, seen[way], qfw_head_new(owner, tick, 0),
			                              ask);
		}
	} while (QFW_UNLIKELY(admission == QFW_RACED));
	return admission == QFW_ADMITTED;
}

bool qfw_limiter_ask_total(qfw_limiter_t *limiter, qfw_ask_t ask, qfw_time_t now)
{
	qfw_admission_t admission;
	do {
		uint64_t seen = atomic_load_explicit(&limiter->total_head, memory_order_relaxed);
		admission = qfw_window_ask(&limiter->total_head, &limiter->total_past, seen,
		                           qfw_tick(now), ask);
	} while (admission == QFW_RACED);
	return admission == QFW_ADMITTED;
}

void qfw_limiter_sweep(qfw_limiter_t *limiter, qfw_time_t now)
{
	qfw_window_sweep(&limiter->total_head, qfw_tick(now));
	size_t size = (size_t)limiter->lines * QFW_LIMITER_WAYS;
	for (size_t done = 0; done * SWEEP_SHARES < size; done++) {
		limiter->swept = (limiter->swept + 1) % size;
		qfw_window_sweep(&limiter->heads[limiter->swept], qfw_tick(now));
	}
}
