// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/remedy.h"

/*! The limits share one limiter. Those of tunneling come first. */
#define TUNNELING_BUDGETS 4

/*! Proven queries have a budget of their own, which forged ones cannot use up. */
static bool admits(qfw_limiter_t *limiter, const qfw_query_t *query, const uint32_t *masks,
                   size_t budget, qfw_ask_t ask, qfw_time_t now)
{
	bool v4 = qfw_addr_is_v4(query->source);
	qfw_addr_t key =
		qfw_addr_and(query->source,
	                     qfw_addr_netmask(masks != NULL ? masks[v4] + v4 * QFW_V4_OFFSET : 0));
	uint64_t hash = qfw_hash_vary(qfw_limiter_locate(limiter, key),
	                              (uint32_t)budget << 1 | qfw_query_proven(query));
	return ask.below > 0 && qfw_limiter_ask(limiter, hash, ask, now);
}

static qfw_action_t choose(const qfw_prsd_t *prsd, qfw_limiter_t *limiter, const qfw_query_t *query,
                           uint32_t cost, qfw_time_t now)
{
	size_t budget = TUNNELING_BUDGETS;
	QFW_ARRAY_EACH(const qfw_remedy_t, remedy, &prsd->remedies) {
		budget++;
		if ((remedy->protocols != 0 && !(remedy->protocols >> query->proto & 1)) ||
		    (remedy->subnets != NULL && !qfw_map_get(remedy->subnets, query->source))) {
			continue;
		}
		bool passes;
		if (remedy->type == QFW_REMEDY_SLIP) {
			passes =
				XXH3_64bits(&query->random, sizeof(query->random)) % remedy->slip ==
				0;
		} else if (remedy->type == QFW_REMEDY_RATE_LIMIT) {
			passes = admits(limiter, query, remedy->mask, budget,
			                (qfw_ask_t){ cost, remedy->qps }, now);
		} else {
			return remedy->type;
		}
		return passes ? QFW_ACTION_ALLOW : remedy->otherwise;
	}
	return prsd->sanction.action;
}

bool qfw_remedy_apply(const qfw_prsd_t *prsd, qfw_limiter_t *limiter, const qfw_query_t *query,
                      qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_action_t action = choose(prsd, limiter, query, !verdict->rehearsal, now);
	verdict->logs_mitigation = action == QFW_ACTION_LOG;
	return action != QFW_ACTION_LOG &&
	       qfw_verdict_apply(verdict, query, action, QFW_REASON_PRSD);
}

QFW_NOINLINE bool qfw_tunneling_judge(const qfw_defence_config_t *config, qfw_limiter_t *limiter,
                                      const qfw_query_t *query, qfw_time_t now,
                                      qfw_verdict_t *verdict)
{
	const qfw_tunneling_t *tunneling = &config->tunneling;
	bool objects = tunneling->block_null && query->qtype == KNOT_RRTYPE_NULL;
	if (!objects && (query->qclass == KNOT_CLASS_NONE || query->qclass == KNOT_CLASS_ANY)) {
		bool any = query->qclass == KNOT_CLASS_ANY;
		bool stream = qfw_query_is_stream(query);
		uint32_t qps = tunneling->qps[any][stream];
		objects = qps != QFW_NO_LIMIT &&
		          !admits(limiter, query, tunneling->per_client ? config->mask : NULL,
		                  any * 2U + stream, (qfw_ask_t){ !verdict->rehearsal, qps }, now);
	}
	return objects &&
	       qfw_verdict_apply(verdict, query, tunneling->action, QFW_REASON_TUNNELING);
}
