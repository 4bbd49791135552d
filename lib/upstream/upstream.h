// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy's pools and its cache, and what can be answered from them without asking anyone. */

#pragma once

#include "lib/upstream/answer_cache.h"
#include "lib/upstream/pool.h"

/*! Where an answer has come from. */
typedef enum {
	QFW_FROM_CACHE,
	QFW_FROM_UPSTREAM,
	QFW_FROM_NOWHERE, /*!< This server has made it up. */
} qfw_origin_t;

typedef enum {
	QFW_CACHE_HITS,
	QFW_CACHE_MISSES,
	QFW_CACHE_STALE,
	QFW_CACHE_COUNTS
} qfw_cache_count_t;

typedef struct {
	const qfw_upstream_config_t *config;
	qfw_secret_t secret;
	qfw_answer_cache_t *cache;
	struct qfw_cache_counts *counts;
	qfw_pool_t pools[]; /*!< The default one first. */
} qfw_upstream_t;

/*! Finds or makes the parts under `key`. The result is for free(), or NULL without memory. */
qfw_upstream_t *qfw_upstream_new(const qfw_upstream_config_t *config, qfw_holder_t *holder,
                                 qfw_digest_t key, const qfw_secret_t *secret);

/*! One question for one pool. */
typedef struct {
	const qfw_pool_t *pool;
	qfw_lookup_t lookup;
} qfw_inquiry_t;

/*! `pool` is a verdict's. */
void qfw_upstream_inquiry(const qfw_upstream_t *upstream, unsigned pool, const qfw_query_t *query,
                          qfw_inquiry_t *inquiry);

typedef enum { QFW_ANSWER_NONE, QFW_ANSWER_EXPIRED, QFW_ANSWER_FRESH } qfw_freshness_t;

/*! Looks in the cache without counting anything. */
qfw_freshness_t qfw_upstream_peek(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  qfw_time_t now, qfw_answer_t *answer);

typedef struct {
	qfw_freshness_t freshness;
	bool exists; /*!< The answer, however old, says that the name does. */
} qfw_knowledge_t;

/*! Tells what the cache has for a query, without counting anything. `pool` may be none. */
qfw_knowledge_t qfw_upstream_recall(const qfw_upstream_t *upstream, unsigned pool,
                                    const qfw_query_t *query, qfw_time_t now);

/*!
 * For a worker: answers from the cache, or gives up at once if the pool is down or at its limit.
 * Returns QFW_FROM_UPSTREAM, and no answer, if the pool must be asked.
 */
qfw_origin_t qfw_upstream_consult(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  unsigned thread, qfw_time_t now, qfw_answer_t *answer);

/*! For an inquiry that the pool cannot answer: gives an old answer, or else SERVFAIL with `ede`. */
qfw_origin_t qfw_upstream_give_up(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  int ede, qfw_time_t now, qfw_answer_t *answer);

/*! Puts an old answer in the place of `answer`, if `serve-stale` has one. */
bool qfw_upstream_serve_stale(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                              qfw_time_t now, qfw_answer_t *answer);

uint64_t qfw_upstream_count(const qfw_upstream_t *upstream, qfw_cache_count_t kind);

/*! Describes the reply that has been written of an answer, for rules and detectors. */
static inline qfw_response_t qfw_response_of(const knot_pkt_t *reply, const qfw_answer_t *answer,
                                             qfw_origin_t origin)
{
	bool has_failed = origin == QFW_FROM_NOWHERE && answer->head.rcode == KNOT_RCODE_SERVFAIL;
	return (qfw_response_t){
		.packet = reply,
		.rcode = answer->head.rcode,
		.timed_out = has_failed,
		.is_cached = origin == QFW_FROM_CACHE,
		.is_limited = has_failed && answer->head.ede != KNOT_EDNS_EDE_NREACH_AUTH,
	};
}

/*! Tells of each server that has gone down or come back, and of what `ratelimit` has held back.
 * One thread calls it once a second. */
void qfw_upstream_news(const qfw_upstream_t *upstream,
                       void (*tell)(int priority, const char *line, void *ctx), void *ctx);
