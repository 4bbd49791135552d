// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/mitigation.h"

#include "lib/defence/shared_limit.h"

static qfw_action_t choose(const qfw_prsd_t *prsd, qfw_limiter_t *limiter, const qfw_query_t *query,
                           uint32_t cost, qfw_time_t now)
{
	size_t budget = QFW_TUNNELING_BUDGETS;
	QFW_ARRAY_EACH(const qfw_mitigation_policy_t, policy, &prsd->policies) {
		budget++;
		if ((policy->protocols != 0 && !(policy->protocols >> query->proto & 1)) ||
		    (policy->subnets != NULL && !qfw_map_get(policy->subnets, query->source))) {
			continue;
		}
		bool passes;
		if (policy->type == QFW_MITIGATION_SLIP) {
			passes =
				XXH3_64bits(&query->random, sizeof(query->random)) % policy->slip ==
				0;
		} else if (policy->type == QFW_MITIGATION_RATE_LIMIT) {
			passes = qfw_shared_limit_admits(limiter, query, policy->mask, budget,
			                                 (qfw_ask_t){ cost, policy->qps }, now);
		} else {
			return policy->type;
		}
		return passes ? QFW_ACTION_ALLOW : policy->otherwise;
	}
	return prsd->spec.action;
}

bool qfw_mitigation_apply(const qfw_prsd_t *prsd, qfw_limiter_t *limiter, const qfw_query_t *query,
                          qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_action_t action = choose(prsd, limiter, query, !verdict->read_only, now);
	verdict->logs_mitigation = action == QFW_ACTION_LOG;
	return action != QFW_ACTION_LOG &&
	       qfw_verdict_apply(verdict, query, action, QFW_REASON_PRSD);
}
