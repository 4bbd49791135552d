// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A group of upstream servers at work: their health, their speed and the limit on what they get.
 *
 * Any thread may read that and ask the limit. Only forwarders write, and two of them may in a
 * reload, which at worst loses one measurement.
 */

#pragma once

#include <pthread.h>

#include "lib/base/cache.h"
#include "lib/limit/limiter.h"
#include "lib/upstream/config.h"
#include "lib/upstream/lookup.h"

/*! Its times are those of the forwarder's clock, and 0 for never. */
typedef struct {
	qfw_upstream_address_t address;
	atomic_bool is_down;
	atomic_uint failures_in_a_row;
	unsigned probes; /*!< Under the pool's lock. */
	_Atomic qfw_time_t latency;
	_Atomic qfw_time_t asked, replied;
	_Atomic uint64_t queries, failures;
	bool was_told_down; /*!< For the thread that logs. */
} qfw_server_t;

/*! What can become of a query other than being sent. */
typedef enum {
	QFW_POOL_COALESCED,
	QFW_POOL_LIMITED,
	QFW_POOL_OVERFLOWED,
	QFW_POOL_UNANSWERED,
	QFW_POOL_COUNTS,
} qfw_pool_count_t;

/*! What is kept for a pool's name from one reload to the next. */
typedef struct {
	_Atomic uint64_t counts[QFW_POOL_COUNTS];
	uint64_t told_limited;            /*!< For the thread that logs. */
	_Atomic qfw_time_t pressed_until; /*!< New names are being turned away. */
	atomic_bool wants_question;       /*!< A probe has used the last one. */
	pthread_mutex_t lock;             /*!< Over the rest. */
	qfw_lookup_t answered;            /*!< The last question that was. */
	qfw_lookup_t turned_away;         /*!< A client's, while all servers were down. */
} qfw_pool_state_t;

typedef struct {
	const qfw_pool_config_t *config;
	uint64_t id;
	qfw_pool_state_t *state;
	qfw_limiter_t *limiter; /*!< NULL without `ratelimit`. */
	unsigned server_count;
	qfw_server_t *servers[QFW_MAX_UPSTREAMS];
} qfw_pool_t;

/*! Finds or makes the parts under `key`. Fails only without memory. */
bool qfw_pool_init(qfw_pool_t *pool, const qfw_pool_config_t *config, qfw_holder_t *holder,
                   qfw_digest_t key, const qfw_secret_t *secret);

static inline void qfw_pool_count(const qfw_pool_t *pool, qfw_pool_count_t count)
{
	atomic_fetch_add_explicit(&pool->state->counts[count], 1, memory_order_relaxed);
}

/*!
 * Asks `ratelimit`, and with a `cost` of 0 takes nothing. While names that the cache has never had
 * are being turned away, a tenth of the limit is kept for the others.
 */
bool qfw_pool_admits(const qfw_pool_t *pool, bool is_new_name, uint32_t cost, qfw_time_t now);

/*! Returns the fastest server that is up and has no bit in `tried`, or -1. */
int qfw_pool_choose(const qfw_pool_t *pool, unsigned tried);

/*! For a forwarder: takes the outcome of a query that was sent at `sent` into account. */
void qfw_pool_note_reply(const qfw_pool_t *pool, qfw_server_t *server, const qfw_lookup_t *lookup,
                         qfw_time_t sent, qfw_time_t now);

/*! Only a probe's failure marks a server down, as a client can choose questions that it ignores. */
void qfw_pool_note_failure(qfw_server_t *server, bool is_probe, qfw_time_t sent,
                           qfw_time_t timeout);

/*! Makes a server count as slow, for an error where another had the answer. */
void qfw_pool_note_error(qfw_server_t *server, qfw_time_t timeout);

/*! For a worker that finds all servers down: offers its question for a probe. Never waits. */
void qfw_pool_offer_question(const qfw_pool_t *pool, const qfw_lookup_t *lookup);

/*! For a forwarder: gives a question for a server that is down, or has lately failed. */
void qfw_pool_next_probe(const qfw_pool_t *pool, qfw_server_t *server, qfw_lookup_t *lookup);
