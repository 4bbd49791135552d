// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/state.h"

#include "lib/dns/name.h"

static qfw_limiter_t *hold_limiter(qfw_state_t *state, const char *id, uint32_t size,
                                   const qfw_secret_t *secret)
{
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("limiter"), id, strlen(id));
	key = qfw_digest_add(key, &size, sizeof(size));
	return QFW_HOLD(&state->holder, key, qfw_limiter_new(size, secret), qfw_limiter_free);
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
	if (settings->rate_limit_qps > 0) {
		state->sources = hold_limiter(state, id, settings->rate_limit_table_size, secret);
		if (state->sources == NULL) {
			return qfw_fail(err, "rate-limit-table-size: not enough memory");
		}
	}
	if (settings->total_limit_qps > 0) {
		state->total = hold_limiter(state, id, 0, secret);
		if (state->total == NULL) {
			return qfw_fail_memory(err);
		}
	}
	if (settings->defence.enabled) {
		state->defence = (qfw_defence_t){ .guard = { &settings->defence,
			                                     &policy->defence_ranges, NULL } };
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("defence"), id, strlen(id));
		if (!qfw_defence_init(&state->defence, &state->holder, key, secret)) {
			return qfw_fail(err, "defence: not enough memory");
		}
	}
	if (settings->sync.brokers.count > 0) {
		state->fleet =
			(qfw_member_t){ .config = &settings->sync, .dry_run = settings->dry_run };
		qfw_digest_t key = qfw_digest_add(qfw_digest_of("fleet"), id, strlen(id) + 1);
		if (!qfw_member_init(&state->fleet, &state->holder, key, secret)) {
			return qfw_fail(err, "sync: not enough memory");
		}
	}
	QFW_ARRAY_EACH(qfw_engine_t *, engine, &policy->engines) {
		qfw_engine_use_secret(*engine, secret);
	}
	state->needs_time = state->sources != NULL || state->total != NULL ||
	                    settings->defence.enabled || state->fleet.config != NULL;
	return true;
}

size_t qfw_state_blocks(const qfw_state_t *state, qfw_blocks_t *tables[QFW_STATE_TABLES])
{
	qfw_blocks_t *all[QFW_STATE_TABLES] = {
		state->defence.mitigations,
		state->defence.guard.blocks,
		state->manual != NULL ? qfw_manual_table(state->manual) : NULL,
		state->fleet.blocks != NULL ? qfw_manual_table(state->fleet.blocks) : NULL,
	};
	size_t count = 0;
	for (size_t i = 0; i < QFW_STATE_TABLES; i++) {
		if (all[i] != NULL) {
			tables[count++] = all[i];
		}
	}
	return count;
}

size_t qfw_state_poll(const qfw_state_t *state, qfw_time_t now, qfw_notify_f *notify, void *ctx)
{
	size_t lost = 0;
	qfw_blocks_t *tables[QFW_STATE_TABLES];
	for (size_t i = qfw_state_blocks(state, tables); i-- > 0;) {
		lost += qfw_blocks_poll(tables[i], now, notify, ctx);
	}
	return lost;
}

size_t qfw_state_unblock(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now)
{
	size_t count = 0;
	qfw_blocks_t *tables[QFW_STATE_TABLES];
	for (size_t i = qfw_state_blocks(state, tables); i-- > 0;) {
		count += qfw_blocks_remove(tables[i], target, now);
	}
	// Or the next query would start the mitigation again, on the old evidence.
	if (target->is_suffix && state->defence.census != NULL) {
		qfw_census_t *census = state->defence.census;
		uint64_t hash =
			qfw_census_hash(census, target->suffix, qfw_name_size(target->suffix));
		qfw_census_acquit(census,
		                  qfw_census_record(census, hash, qfw_moment(now, 1), false));
	}
	return count;
}

void qfw_state_tick(const qfw_state_t *state, qfw_time_t now)
{
	qfw_limiter_t *limiters[] = { state->sources, state->total, state->defence.limiter };
	for (size_t i = 0; i < QFW_COUNT(limiters); i++) {
		if (limiters[i] != NULL) {
			qfw_limiter_sweep(limiters[i], now);
		}
	}
}

void qfw_state_clear(qfw_state_t *state)
{
	qfw_holder_clear(&state->holder);
}
