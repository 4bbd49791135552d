// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/state.h"

#include <stdlib.h>

/*! Windows that were counted in another unit of price cannot be taken over. */
static qfw_limiter_t *hold_limiter(qfw_state_t *state, const char *id, uint32_t size, uint32_t unit,
                                   const qfw_secret_t *secret)
{
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("limiter"), id, strlen(id));
	key = qfw_digest_add(key, (uint32_t[]){ size, unit }, 2 * sizeof(uint32_t));
	return QFW_HOLD(&state->holder, key, qfw_limiter_new(size, secret), qfw_limiter_free);
}

static bool hold_limiters(qfw_state_t *state, const qfw_policy_t *policy, const char *id,
                          const qfw_secret_t *secret, qfw_error_t *err)
{
	const qfw_settings_t *settings = &policy->settings;
	if (settings->rate_limit_qps > 0) {
		state->sources = hold_limiter(state, id, settings->rate_limit_table_size,
		                              policy->price_unit, secret);
		if (state->sources == NULL) {
			return qfw_fail(err, "rate-limit-table-size: not enough memory");
		}
	}
	if (settings->total_limit_qps > 0) {
		state->total = hold_limiter(state, id, 0, 1, secret);
		if (state->total == NULL) {
			return qfw_fail_memory(err);
		}
	}
	if (policy->has_limits) {
		// No price has a unit of 0, so this is never the sources' table.
		state->keys = hold_limiter(state, id, settings->rate_limit_table_size, 0, secret);
		if (state->keys == NULL) {
			return qfw_fail(err, "rate-limit-table-size: not enough memory");
		}
	}
	return true;
}

/*! The key has no id: a server has one cluster, and a rule that moves must find its pods. */
static bool hold_pods(qfw_state_t *state, const qfw_policy_t *policy, const qfw_secret_t *secret,
                      qfw_error_t *err)
{
	if (!policy->needs_pods) {
		return true;
	}
	size_t bytes = (size_t)policy->settings.kubernetes.table_mib << 20;
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("pods"), &bytes, sizeof(bytes));
	state->pods =
		QFW_HOLD(&state->holder, key, qfw_pod_feed_new(bytes, secret), qfw_pod_feed_free);
	return state->pods != NULL || qfw_fail(err, "kubernetes: table-size: not enough memory");
}

bool qfw_state_init(qfw_state_t *state, const qfw_policy_t *policy, const char *id,
                    const qfw_secret_t *secret, qfw_error_t *err)
{
	const qfw_settings_t *settings = &policy->settings;
	*state = (qfw_state_t){ .holder.cache = policy->holder.cache };
	qfw_digest_t manual = qfw_digest_add(qfw_digest_of("manual"), id, strlen(id));
	state->manual = QFW_HOLD(&state->holder, manual, qfw_manual_new(secret), qfw_manual_free);
	if (state->manual == NULL) {
		return qfw_fail_memory(err);
	}
	if (!hold_limiters(state, policy, id, secret, err) ||
	    !hold_pods(state, policy, secret, err)) {
		return false;
	}
	if (settings->flood_defence) {
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("overload"), id, strlen(id));
		state->overload =
			QFW_HOLD(&state->holder, key, qfw_overload_new(secret), qfw_overload_free);
		if (state->overload == NULL) {
			return qfw_fail(err, "flood-defence: not enough memory");
		}
	}
	if (policy->forwards) {
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("upstream"), id, strlen(id) + 1);
		state->upstream =
			qfw_upstream_new(&settings->upstream, &state->holder, key, secret);
		if (state->upstream == NULL) {
			return qfw_fail(err, "upstream: not enough memory");
		}
	}
	if (settings->defence.enabled) {
		state->defence = (qfw_defence_t){ .guard = { &settings->defence,
			                                     &policy->defence_ranges, NULL },
			                          .upstream = state->upstream };
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("defence"), id, strlen(id));
		if (!qfw_defence_init(&state->defence, &state->holder, key, secret)) {
			return qfw_fail(err, "defence: not enough memory");
		}
	}
	if (settings->sync.brokers.count > 0) {
		state->sync = (qfw_sync_t){ .config = &settings->sync,
			                    .dry_run = settings->dry_run,
			                    .tables = qfw_state_tables(state) };
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("sync"), id, strlen(id) + 1);
		if (!qfw_sync_init(&state->sync, &state->holder, key, secret)) {
			return qfw_fail(err, "sync: not enough memory");
		}
	}
	QFW_ARRAY_EACH(qfw_engine_t *, engine, &policy->engines) {
		qfw_engine_use_secret(*engine, secret);
	}
	state->needs_time = state->sources != NULL || state->total != NULL || state->keys != NULL ||
	                    settings->defence.enabled || policy->forwards ||
	                    state->sync.config != NULL || state->pods != NULL;
	return true;
}

size_t qfw_state_poll(const qfw_state_t *state, qfw_time_t now, qfw_notify_f *notify, void *ctx)
{
	size_t lost = 0;
	qfw_blocks_t *tables[QFW_BLOCK_TABLES];
	for (size_t i = qfw_block_tables_list(qfw_state_tables(state), tables); i-- > 0;) {
		lost += qfw_blocks_poll(tables[i], now, notify, ctx);
	}
	return lost;
}

void qfw_state_tick(const qfw_state_t *state, qfw_time_t now)
{
	qfw_limiter_t *limiters[] = { state->sources, state->total, state->keys,
		                      state->defence.limiter };
	for (size_t i = 0; i < QFW_COUNT(limiters); i++) {
		if (limiters[i] != NULL) {
			qfw_limiter_sweep(limiters[i], now);
		}
	}
	for (unsigned i = 0; state->upstream != NULL && i < state->upstream->config->pool_count;
	     i++) {
		if (state->upstream->pools[i].limiter != NULL) {
			qfw_limiter_sweep(state->upstream->pools[i].limiter, now);
		}
	}
}

void qfw_state_clear(qfw_state_t *state)
{
	free(state->upstream);
	qfw_holder_clear(&state->holder);
}
