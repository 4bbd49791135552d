// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/pool.h"

#include <libknot/descriptor.h>
#include <stdlib.h>

#define FAILURES_TO_DOWN 3
/*! A window counts no further. No server gets anywhere near it. */
#define HIGHEST_LIMIT 100000000U
#define RESERVED_PART 10

static qfw_pool_state_t *state_new(void)
{
	qfw_pool_state_t *state = calloc(1, sizeof(*state));
	if (state != NULL) {
		pthread_mutex_init(&state->lock, NULL);
		// Nearly every server replies to this, if only with REFUSED.
		state->answered = state->turned_away =
			(qfw_lookup_t){ .qtype = KNOT_RRTYPE_SOA, .name_size = 1 };
	}
	return state;
}

static void state_free(void *object)
{
	pthread_mutex_destroy(&((qfw_pool_state_t *)object)->lock);
	free(object);
}

static qfw_server_t *server_new(qfw_upstream_address_t address)
{
	qfw_server_t *server = calloc(1, sizeof(*server));
	if (server != NULL) {
		server->address = address;
	}
	return server;
}

static qfw_digest_t below(qfw_digest_t key, const char *name)
{
	return qfw_digest_add(key, name, strlen(name) + 1);
}

bool qfw_pool_init(qfw_pool_t *pool, const qfw_pool_config_t *config, qfw_holder_t *holder,
                   qfw_digest_t key, const qfw_secret_t *secret)
{
	key = below(key, config->name);
	*pool = (qfw_pool_t){ .config = config, .id = key.low64 };
	pool->state = QFW_HOLD(holder, key, state_new(), state_free);
	bool ok = pool->state != NULL;
	if (config->ratelimit > 0) {
		pool->limiter = QFW_HOLD(holder, below(key, "ratelimit"),
		                         qfw_limiter_new(0, secret), qfw_limiter_free);
		ok &= pool->limiter != NULL;
	}
	QFW_ARRAY_EACH(const qfw_upstream_address_t, address, &config->addresses) {
		qfw_digest_t own = below(key, qfw_upstream_address_text(*address).text);
		qfw_server_t *server = QFW_HOLD(holder, own, server_new(*address), free);
		pool->servers[pool->server_count++] = server;
		ok &= server != NULL;
	}
	return ok;
}

bool qfw_pool_admits(const qfw_pool_t *pool, bool is_new_name, uint32_t cost, qfw_time_t now)
{
	if (pool->limiter == NULL) {
		return true;
	}
	qfw_time_t pressed_until =
		atomic_load_explicit(&pool->state->pressed_until, memory_order_relaxed);
	uint32_t limit = QFW_MIN(pool->config->ratelimit, HIGHEST_LIMIT);
	limit -= is_new_name && now < pressed_until ? limit / RESERVED_PART : 0;
	if (qfw_limiter_ask_total(pool->limiter, (qfw_ask_t){ cost, limit }, now)) {
		return true;
	}
	if (is_new_name && pressed_until < now + QFW_SECOND) {
		pool->state->pressed_until = now + 2 * QFW_SECOND;
	}
	return false;
}

int qfw_pool_choose(const qfw_pool_t *pool, unsigned tried)
{
	int best = -1;
	qfw_time_t least = UINT64_MAX;
	for (unsigned i = 0; i < pool->server_count; i++) {
		const qfw_server_t *server = pool->servers[i];
		qfw_time_t latency = server->latency;
		if (!(tried >> i & 1) && !server->is_down && latency < least) {
			best = (int)i;
			least = latency;
		}
	}
	return best;
}

static qfw_time_t blend(qfw_time_t average, qfw_time_t sample)
{
	return average > 0 ? (3 * average + sample) / 4 : sample;
}

void qfw_pool_note_reply(const qfw_pool_t *pool, qfw_server_t *server, const qfw_lookup_t *lookup,
                         qfw_time_t sent, qfw_time_t now)
{
	// An average from before a pause says little, and would keep a recovered server unused.
	bool is_current = !server->is_down && server->replied + QFW_SECOND > now;
	server->latency = blend(is_current ? server->latency : 0, QFW_MAX(now - sent, 1));
	server->replied = now;
	server->failures_in_a_row = 0;
	server->is_down = false;
	pthread_mutex_lock(&pool->state->lock);
	memcpy(&pool->state->answered, lookup, qfw_lookup_size(lookup));
	pthread_mutex_unlock(&pool->state->lock);
}

void qfw_pool_note_failure(qfw_server_t *server, bool is_probe, qfw_time_t sent, qfw_time_t timeout)
{
	server->failures++;
	// A server that answers other queries meanwhile only dislikes this one, or has lost it.
	if (server->replied > sent) {
		return;
	}
	qfw_pool_note_error(server, timeout);
	if (++server->failures_in_a_row >= FAILURES_TO_DOWN && is_probe) {
		server->is_down = true;
	}
}

void qfw_pool_note_error(qfw_server_t *server, qfw_time_t timeout)
{
	server->latency = blend(server->latency, timeout);
}

void qfw_pool_offer_question(const qfw_pool_t *pool, const qfw_lookup_t *lookup)
{
	qfw_pool_state_t *state = pool->state;
	if (state->wants_question && pthread_mutex_trylock(&state->lock) == 0) {
		memcpy(&state->turned_away, lookup, qfw_lookup_size(lookup));
		state->wants_question = false;
		pthread_mutex_unlock(&state->lock);
	}
}

void qfw_pool_next_probe(const qfw_pool_t *pool, qfw_server_t *server, qfw_lookup_t *lookup)
{
	qfw_pool_state_t *state = pool->state;
	pthread_mutex_lock(&state->lock);
	// They take turns, since a server may ignore either: an attacker's, or one for a zone that
	// it does not have.
	bool takes_clients = server->is_down && server->probes++ % 2 == 1;
	*lookup = takes_clients ? state->turned_away : state->answered;
	state->wants_question = true;
	pthread_mutex_unlock(&state->lock);
}
