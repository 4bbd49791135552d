// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/defence.h"

#include "lib/defence/mitigation.h"
#include "lib/defence/tunneling.h"

#define LIMITED_SOURCES 8192

/*! Returns the table of that name if another version of the policy has it, or else makes it. */
#define HOLD(name, make, destroy)                                                                  \
	QFW_HOLD(holder, qfw_digest_add(key, name, strlen(name)), make, destroy)

bool qfw_defence_init(qfw_defence_t *defence, qfw_holder_t *holder, qfw_digest_t key,
                      const qfw_secret_t *secret)
{
	const qfw_defence_config_t *config = defence->guard.config;
	defence->guard.blocks =
		HOLD("blocks", qfw_blocks_new(QFW_MAX_BLOCKS, secret), qfw_blocks_free);
	bool ok = defence->guard.blocks != NULL;
	if (config->prsd.enabled) {
		defence->prsd_stats = HOLD("prsd", qfw_prsd_stats_new(secret), qfw_prsd_stats_free);
		defence->mitigations =
			HOLD("mitigations", qfw_blocks_new(QFW_MAX_MITIGATIONS, secret),
		             qfw_blocks_free);
		ok &= defence->prsd_stats != NULL && defence->mitigations != NULL;
	}
	if (config->tunneling.enabled || config->prsd.policies.count > 0) {
		defence->limiter =
			HOLD("limiter", qfw_limiter_new(LIMITED_SOURCES, secret), qfw_limiter_free);
		ok &= defence->limiter != NULL;
	}
	if (config->meters.count > 0) {
		key = qfw_meters_key(config, key);
		defence->meters = HOLD("meters", qfw_meters_new(config, secret), qfw_meters_free);
		ok &= defence->meters != NULL;
	}
	return ok;
}

/*! An excluded source may lie in a blocked network, or have been blocked before a reload. */
static qfw_action_t block_of(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now)
{
	qfw_action_t action = qfw_blocks_find_source(defence->guard.blocks, query, now).code;
	return qfw_action_stops(action, query) && !qfw_guard_excludes(&defence->guard, query) ?
	               action :
	               QFW_ACTION_ALLOW;
}

static bool stop_blocked(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                         qfw_action_t action, qfw_verdict_t *verdict)
{
	if (defence->meters != NULL && !verdict->read_only) {
		qfw_meters_observe_blocked(defence->meters, &defence->guard, query, now);
	}
	return qfw_verdict_stop(verdict, action, QFW_REASON_DYNAMIC_BLOCK);
}

QFW_NOINLINE bool qfw_defence_judge_source(const qfw_defence_t *defence, const qfw_query_t *query,
                                           qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_action_t action = block_of(defence, query, now);
	return action != QFW_ACTION_ALLOW && stop_blocked(defence, query, now, action, verdict);
}

bool qfw_defence_judge_malformed(const qfw_defence_t *defence, const qfw_query_t *query,
                                 qfw_time_t now, qfw_verdict_t *verdict)
{
	return block_of(defence, query, now) == QFW_ACTION_DROP &&
	       stop_blocked(defence, query, now, QFW_ACTION_DROP, verdict);
}

bool qfw_defence_judge_behind(const qfw_defence_t *defence, const qfw_query_t *query,
                              qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_action_t shared = verdict->action;
	if (defence->guard.config != NULL &&
	    qfw_defence_judge_source(defence, query, now, verdict) &&
	    qfw_block_severity(verdict->action) <= qfw_block_severity(shared)) {
		verdict->action = shared;
	}
	return true;
}

QFW_INLINE bool locate(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                       const qfw_verdict_t *verdict, qfw_flood_t *flood)
{
	flood->prsd = &defence->guard.config->prsd;
	flood->stats = defence->prsd_stats;
	flood->mitigations = defence->mitigations;
	flood->now = now;
	return (!flood->prsd->guards_upstream || verdict->pool != QFW_NO_POOL) &&
	       qfw_flood_locate(flood, query);
}

static bool decides_early(const qfw_flood_t *flood)
{
	return flood->level == QFW_LEVEL_REGULAR || !flood->prsd->protect_existing;
}

QFW_NOINLINE static bool judge_name(const qfw_defence_t *defence, const qfw_query_t *query,
                                    qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_flood_t flood;
	if (!locate(defence, query, now, verdict, &flood) || flood.level == 0) {
		return false;
	}
	verdict->awaits_answer = !decides_early(&flood);
	if (verdict->awaits_answer ||
	    (flood.prsd->protect_existing &&
	     (qfw_flood_is_regular(&flood) ||
	      qfw_upstream_recall(defence->upstream, verdict->pool, query, now).exists))) {
		return false;
	}
	verdict->mitigated = true;
	if (!verdict->read_only && verdict->pool != QFW_NO_POOL) {
		verdict->is_sample = qfw_flood_sample_or_sustain(&flood);
	} else if (!verdict->read_only) {
		qfw_flood_sustain(&flood);
	}
	return !verdict->is_sample && qfw_mitigation_apply(defence, query, now, verdict);
}

bool qfw_defence_judge(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                       qfw_verdict_t *verdict)
{
	return (qfw_blocks_any(defence->guard.blocks) &&
	        qfw_defence_judge_source(defence, query, now, verdict)) ||
	       (defence->mitigations != NULL && qfw_blocks_any(defence->mitigations) &&
	        judge_name(defence, query, now, verdict)) ||
	       (defence->guard.config->tunneling.enabled && qfw_tunneling_is_suspect(query) &&
	        qfw_tunneling_judge(defence->guard.config, defence->limiter, query, now, verdict));
}

static bool is_flood(const qfw_flood_t *flood, qfw_outcome_t outcome)
{
	bool doubtful = outcome == QFW_OUTCOME_WILDCARD ||
	                (flood->level >= QFW_LEVEL_EMPTY &&
	                 (outcome == QFW_OUTCOME_NODATA || outcome == QFW_OUTCOME_REFERRAL));
	return outcome == QFW_OUTCOME_NXDOMAIN || (doubtful && !qfw_flood_is_regular(flood));
}

static bool is_signed(const knot_pkt_t *packet)
{
	for (uint16_t i = 0; i < packet->rrset_count; i++) {
		if (packet->rr[i].type == KNOT_RRTYPE_RRSIG) {
			return true;
		}
	}
	return false;
}

QFW_NOINLINE static void mitigate_late(const qfw_defence_t *defence, const qfw_flood_t *flood,
                                       const qfw_query_t *query, const qfw_response_t *response,
                                       qfw_outcome_t outcome, qfw_verdict_t *verdict)
{
	qfw_flood_sustain(flood);
	verdict->mitigated = true;
	// A name without data may have real ones below it, which NXDOMAIN would deny (RFC 8020).
	// And a validating resolver takes an NXDOMAIN without proof for forged, and asks again.
	if (qfw_mitigation_apply(defence, query, flood->now, verdict) &&
	    verdict->action == QFW_ACTION_BLOCK &&
	    (outcome == QFW_OUTCOME_NODATA || outcome == QFW_OUTCOME_REFERRAL ||
	     is_signed(response->packet))) {
		verdict->action = QFW_ACTION_ALLOW;
	}
}

void qfw_defence_count_source(const qfw_defence_t *defence, const qfw_query_t *query,
                              const qfw_response_t *response, qfw_time_t now)
{
	if (defence->meters != NULL) {
		qfw_meters_observe(defence->meters, &defence->guard, query, response, now);
	}
}

void qfw_defence_respond(const qfw_defence_t *defence, const qfw_query_t *query,
                         const qfw_response_t *response, qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_flood_t flood;
	// What a mitigation lets through must not come to pass for a name in regular use.
	if (defence->prsd_stats != NULL && (!verdict->mitigated || verdict->is_sample) &&
	    locate(defence, query, now, verdict, &flood)) {
		qfw_outcome_t outcome = qfw_flood_outcome(query, response);
		if (QFW_UNLIKELY(verdict->is_sample)) {
			qfw_flood_note_sample(&flood, response, outcome);
		} else if (QFW_UNLIKELY(flood.level != 0) && !decides_early(&flood) &&
		           is_flood(&flood, outcome)) {
			bool is_local = verdict->pool == QFW_NO_POOL;
			mitigate_late(defence, &flood, query, response, outcome, verdict);
			// The source is counted when the pool's answer has come in the place of
			// this one.
			if (is_local && verdict->pool != QFW_NO_POOL) {
				return;
			}
		} else {
			qfw_flood_observe(&flood, query, response, outcome);
		}
	}
	if (verdict->action == QFW_ACTION_ALLOW) {
		qfw_defence_count_source(defence, query, response, now);
	}
}
