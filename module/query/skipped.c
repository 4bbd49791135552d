// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/skipped.h"

#include "lib/policy/judge.h"
#include "module/query/describe.h"
#include "module/query/record.h"
#include "module/query/reply.h"
#include "module/query/select.h"
#include "module/shared/workers.h"

static bool is_malformed(const knotd_qdata_t *qdata)
{
	return qdata->rcode == KNOT_RCODE_FORMERR || qdata->rcode == KNOT_RCODE_BADVERS ||
	       qdata->query->qname_size == 0;
}

knotd_state_t qfw_skipped_judge(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                                qfw_instance_t *instance)
{
	const qfw_loaded_policy_t *loaded = qfw_select_policy(instance, qdata);
	bool malformed = is_malformed(qdata);
	if (loaded == NULL || loaded->policy == NULL || qfw_reply_is_settled(qdata) ||
	    (!malformed && qfw_knotd_is_notify_or_update(qdata))) {
		return state;
	}
	if (loaded->state.overload != NULL) {
		qfw_workers_note(qdata);
	}
	const qfw_policy_t *policy = loaded->policy;
	qfw_time_t now = qfw_time_now();
	qfw_query_t query;
	qfw_verdict_t verdict;
	qfw_describe_any(qdata, instance, loaded, &query);
	if (malformed) {
		qfw_judge_malformed(policy, &loaded->state, &query, now, &verdict);
	} else {
		qfw_judge_ended(policy, &loaded->state, &query, now, &verdict);
		qfw_record_matches(qdata->params->thread_id, instance, loaded, &query, &verdict,
		                   QFW_BY_QUERY_RULES);
	}

	if (verdict.action == QFW_ACTION_ALLOW) {
		if (!malformed && verdict.exempt) {
			qfw_record_exempt(qdata, loaded, &query, &verdict);
		} else if (!malformed) {
			qfw_record_pass(instance, qdata);
		}
		if (!verdict.exempt && qfw_reply_is_answer(state, pkt, qdata)) {
			qfw_response_t error = { .packet = pkt, .rcode = qdata->rcode };
			qfw_judge_error(&loaded->state, &query, &error, now);
		}
		return state;
	}
	if (!qfw_record_stop(qdata, instance, loaded, &query, &verdict)) {
		return state;
	}
	qfw_request_mac_t mac = { 0 };
	qfw_reply_keep_mac(qdata, &mac);
	if (verdict.scope > 0 && verdict.action != QFW_ACTION_HIDE) {
		qfw_reply_scope(qdata, verdict.scope);
	}
	// What another module has dropped must not get a refusal of ours.
	return qfw_reply_replace(
		qdata, qfw_reply_is_dropped(state, qdata) ? QFW_ACTION_DROP : verdict.action, &mac);
}
