// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/traffic.h"

#include "module/query/describe.h"
#include "module/query/log_queue.h"
#include "module/query/reply.h"
#include "module/query/select.h"

#define RCODE_MASK 0xfff

atomic_bool qfw_traffic_is_watched;

/*! The hook runs for each message of a transfer. The first starts with the SOA record. */
static bool continues_transfer(const knot_pkt_t *pkt, const knotd_qdata_t *qdata)
{
	return (qdata->type == KNOTD_QUERY_TYPE_AXFR || qdata->type == KNOTD_QUERY_TYPE_IXFR) &&
	       pkt->sections[KNOT_ANSWER].count > 0 && pkt->rr[0].type != KNOT_RRTYPE_SOA;
}

void qfw_traffic_count(qfw_instance_t *instance, const qfw_policy_t *policy, unsigned thread,
                       const qfw_query_t *query, unsigned kind)
{
	qfw_top_t *top = instance->section->watched;
	uint32_t weight = top != NULL ? qfw_top_count(top, thread, kind) : 0;
	if (weight > 0 && !qfw_log_queue_add_traffic(instance, policy, thread, query, weight)) {
		qfw_top_defer(top, thread, kind, weight);
	}
}

void qfw_traffic_note(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                      qfw_instance_t *instance)
{
	// A later policy in a list of modules sees the same queries as the first.
	if (instance->position > 0 && !instance->section->is_watched_alone) {
		return;
	}
	const qfw_loaded_policy_t *loaded =
		instance->section->watched != NULL ? qfw_select_policy(instance, qdata) : NULL;
	if (loaded == NULL || continues_transfer(pkt, qdata) || qfw_reply_is_put_off(qdata)) {
		return;
	}
	qfw_action_t action = qfw_reply_is_dropped(state, qdata) ? QFW_ACTION_DROP :
	                      qdata->err_truncated               ? QFW_ACTION_TRUNCATE :
	                                                           QFW_ACTION_ALLOW;
	qfw_query_t query;
	qfw_describe_message(qdata, &query);
	query.zone = knotd_qdata_zone_name(qdata);
	qfw_traffic_count(instance, loaded->policy, qdata->params->thread_id, &query,
	                  qfw_top_kind_of_reply(action, qdata->rcode & RCODE_MASK));
}
