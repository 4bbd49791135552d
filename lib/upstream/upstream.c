// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/upstream.h"

#include <inttypes.h>
#include <stdalign.h>
#include <stdlib.h>
#include <syslog.h>

#include "lib/base/table.h"

/*! The least that RFC 8767 suggests. */
#define STALE_FOR (86400 * QFW_SECOND)
#define LANES 32

/*! Threads count in lanes, so that they seldom share a cache line. */
typedef struct qfw_cache_counts {
	alignas(QFW_CACHE_LINE) _Atomic uint64_t of[QFW_CACHE_COUNTS];
} lane_t;

qfw_upstream_t *qfw_upstream_new(const qfw_upstream_config_t *config, qfw_holder_t *holder,
                                 qfw_digest_t key, const qfw_secret_t *secret)
{
	qfw_upstream_t *upstream =
		malloc(sizeof(*upstream) + config->pool_count * sizeof(qfw_pool_t));
	if (upstream == NULL) {
		return NULL;
	}
	size_t bytes = (size_t)QFW_MIN((uint64_t)config->cache_mib << 20, SIZE_MAX);
	upstream->config = config;
	upstream->secret = *secret;
	upstream->counts =
		QFW_HOLD(holder, key, qfw_table_alloc(LANES * sizeof(lane_t)), qfw_table_free);
	upstream->cache = QFW_HOLD(holder, qfw_digest_add(key, &bytes, sizeof(bytes)),
	                           qfw_answer_cache_new(bytes, secret), qfw_answer_cache_free);
	bool ok = upstream->counts != NULL && upstream->cache != NULL;
	for (unsigned i = 0; ok && i < config->pool_count; i++) {
		ok = qfw_pool_init(&upstream->pools[i], &config->pools[i], holder, key, secret);
	}
	if (!ok) {
		free(upstream);
	}
	return ok ? upstream : NULL;
}

static void count(const qfw_upstream_t *upstream, unsigned thread, qfw_cache_count_t kind)
{
	atomic_fetch_add_explicit(&upstream->counts[thread % LANES].of[kind], 1,
	                          memory_order_relaxed);
}

uint64_t qfw_upstream_count(const qfw_upstream_t *upstream, qfw_cache_count_t kind)
{
	uint64_t sum = 0;
	for (unsigned lane = 0; lane < LANES; lane++) {
		sum += upstream->counts[lane].of[kind];
	}
	return sum;
}

void qfw_upstream_inquiry(const qfw_upstream_t *upstream, unsigned pool, const qfw_query_t *query,
                          qfw_inquiry_t *inquiry)
{
	inquiry->pool = &upstream->pools[pool - QFW_DEFAULT_POOL];
	qfw_lookup_of(&inquiry->lookup, query, inquiry->pool->id, upstream->config->ecs_fallback);
}

/*! It is worked out at each use, so that new bounds apply to what is in the cache already. */
static qfw_time_t lifetime(const qfw_upstream_config_t *config, const qfw_answer_head_t *head)
{
	uint32_t bounded = QFW_MIN(QFW_MAX(head->ttl, config->minimum_ttl), config->maximum_ttl);
	return QFW_SECOND *
	       (head->is_negative && config->negative_ttl > 0 ? config->negative_ttl : bounded);
}

static qfw_freshness_t look_up(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                               qfw_time_t now, bool is_use, qfw_answer_t *answer)
{
	qfw_time_t stored;
	if (!qfw_answer_cache_find(upstream->cache, &inquiry->lookup, now, is_use, answer,
	                           &stored)) {
		return QFW_ANSWER_NONE;
	}
	qfw_time_t expiry = stored + lifetime(upstream->config, &answer->head);
	return now < expiry             ? QFW_ANSWER_FRESH :
	       now < expiry + STALE_FOR ? QFW_ANSWER_EXPIRED :
	                                  QFW_ANSWER_NONE;
}

qfw_freshness_t qfw_upstream_peek(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  qfw_time_t now, qfw_answer_t *answer)
{
	return look_up(upstream, inquiry, now, false, answer);
}

QFW_NOINLINE qfw_knowledge_t qfw_upstream_recall(const qfw_upstream_t *upstream, unsigned pool,
                                                 const qfw_query_t *query, qfw_time_t now)
{
	if (pool == QFW_NO_POOL) {
		return (qfw_knowledge_t){ QFW_ANSWER_NONE, false };
	}
	qfw_inquiry_t inquiry;
	qfw_answer_t answer;
	qfw_upstream_inquiry(upstream, pool, query, &inquiry);
	qfw_freshness_t found = qfw_upstream_peek(upstream, &inquiry, now, &answer);
	return (qfw_knowledge_t){ found, found != QFW_ANSWER_NONE &&
		                                 answer.head.rcode == KNOT_RCODE_NOERROR };
}

/*! Tells if what the cache has given may stand in for the upstream's answer. */
static bool stands_in(const qfw_upstream_t *upstream, qfw_freshness_t found, unsigned thread,
                      qfw_answer_t *answer)
{
	if (found != QFW_ANSWER_EXPIRED || !upstream->config->serve_stale) {
		return found == QFW_ANSWER_FRESH;
	}
	answer->head.ede = answer->head.rcode == KNOT_RCODE_NXDOMAIN ? KNOT_EDNS_EDE_STALE_NXD :
	                                                               KNOT_EDNS_EDE_STALE;
	count(upstream, thread, QFW_CACHE_STALE);
	return true;
}

static qfw_origin_t fail(const qfw_inquiry_t *inquiry, int ede, qfw_answer_t *answer)
{
	qfw_pool_count(inquiry->pool, QFW_POOL_UNANSWERED);
	qfw_answer_set_empty(answer, KNOT_RCODE_SERVFAIL, ede);
	return QFW_FROM_NOWHERE;
}

qfw_origin_t qfw_upstream_consult(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  unsigned thread, qfw_time_t now, qfw_answer_t *answer)
{
	qfw_freshness_t found = look_up(upstream, inquiry, now, true, answer);
	count(upstream, thread, found == QFW_ANSWER_FRESH ? QFW_CACHE_HITS : QFW_CACHE_MISSES);
	if (found == QFW_ANSWER_FRESH) {
		return QFW_FROM_CACHE;
	}
	int ede = KNOT_EDNS_EDE_NREACH_AUTH;
	if (qfw_pool_choose(inquiry->pool, 0) >= 0) {
		if (qfw_pool_admits(inquiry->pool, found == QFW_ANSWER_NONE, 0, now)) {
			return QFW_FROM_UPSTREAM;
		}
		qfw_pool_count(inquiry->pool, QFW_POOL_LIMITED);
		ede = KNOT_EDNS_EDE_NONE;
	} else {
		qfw_pool_offer_question(inquiry->pool, &inquiry->lookup);
	}
	return stands_in(upstream, found, thread, answer) ? QFW_FROM_CACHE :
	                                                    fail(inquiry, ede, answer);
}

bool qfw_upstream_serve_stale(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                              qfw_time_t now, qfw_answer_t *answer)
{
	qfw_answer_t old;
	if (!stands_in(upstream, qfw_upstream_peek(upstream, inquiry, now, &old), LANES - 1,
	               &old)) {
		return false;
	}
	memcpy(answer, &old, qfw_answer_size(&old));
	return true;
}

qfw_origin_t qfw_upstream_give_up(const qfw_upstream_t *upstream, const qfw_inquiry_t *inquiry,
                                  int ede, qfw_time_t now, qfw_answer_t *answer)
{
	return qfw_upstream_serve_stale(upstream, inquiry, now, answer) ?
	               QFW_FROM_CACHE :
	               fail(inquiry, ede, answer);
}

void qfw_upstream_news(const qfw_upstream_t *upstream,
                       void (*tell)(int priority, const char *line, void *ctx), void *ctx)
{
	qfw_error_t line;
	for (const qfw_pool_t *pool = upstream->pools;
	     pool < upstream->pools + upstream->config->pool_count; pool++) {
		for (unsigned i = 0; i < pool->server_count; i++) {
			qfw_server_t *server = pool->servers[i];
			bool is_down = server->is_down;
			if (is_down != server->was_told_down) {
				qfw_error_set(&line, "upstream=%s pool=%s address=%s",
				              is_down ? "down" : "up", pool->config->name,
				              qfw_upstream_address_text(server->address).text);
				tell(is_down ? LOG_WARNING : LOG_NOTICE, line.text, ctx);
			}
			server->was_told_down = is_down;
		}
		uint64_t limited = pool->state->counts[QFW_POOL_LIMITED];
		if (limited != pool->state->told_limited) {
			qfw_error_set(&line, "upstream=limited pool=%s count=%" PRIu64,
			              pool->config->name, limited - pool->state->told_limited);
			tell(LOG_NOTICE, line.text, ctx);
		}
		pool->state->told_limited = limited;
	}
}
