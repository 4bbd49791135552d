// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/mitigation.h"

#include "lib/defence/shared_limit.h"

/*! It may set the verdict's pool. */
static qfw_action_t choose(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                           qfw_verdict_t *verdict)
{
	const qfw_prsd_t *prsd = &defence->guard.config->prsd;
	size_t budget = QFW_TUNNELING_BUDGETS;
	QFW_ARRAY_EACH(const qfw_mitigation_policy_t, policy, &prsd->policies) {
		budget++;
		if ((policy->protocols != 0 && !(policy->protocols >> query->proto & 1)) ||
		    (policy->subnets != NULL && !qfw_map_get(policy->subnets, query->source))) {
			continue;
		}
		if (policy->spares_cached &&
		    qfw_upstream_recall(defence->upstream, verdict->pool, query, now).freshness ==
		            QFW_ANSWER_FRESH) {
			return QFW_ACTION_ALLOW;
		}
		bool passes = true;
		if (policy->type == QFW_MITIGATION_SLIP) {
			passes =
				XXH3_64bits(&query->random, sizeof(query->random)) % policy->slip ==
				0;
		} else if (policy->type == QFW_MITIGATION_RATE_LIMIT) {
			passes = qfw_shared_limit_admits(
				defence->limiter, query, policy->mask, budget,
				(qfw_ask_t){ !verdict->read_only, policy->qps }, now);
		} else if (policy->type == QFW_ACTION_ROUTE) {
			bool routes = !verdict->dry_run && qfw_upstream_can_forward(query);
			verdict->pool = routes ? policy->pool : verdict->pool;
		} else {
			return policy->type;
		}
		return passes ? QFW_ACTION_ALLOW : policy->otherwise;
	}
	return prsd->spec.action;
}

bool qfw_mitigation_apply(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                          qfw_verdict_t *verdict)
{
	qfw_action_t action = choose(defence, query, now, verdict);
	verdict->logs_mitigation = action == QFW_ACTION_LOG;
	return action != QFW_ACTION_LOG &&
	       qfw_verdict_apply(verdict, query, action, QFW_REASON_PRSD);
}
