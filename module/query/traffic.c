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

void qfw_traffic_note(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                      qfw_instance_t *instance)
{
	// A later policy in a list of modules sees the same queries as the first.
	if (instance->position > 0 && !instance->section->is_watched_alone) {
		return;
	}
	qfw_top_t *top = instance->section->watched;
	const qfw_loaded_policy_t *loaded = top != NULL ? qfw_select_policy(instance, qdata) : NULL;
	if (loaded == NULL || continues_transfer(pkt, qdata)) {
		return;
	}
	qfw_action_t action = qfw_reply_is_dropped(state, qdata) ? QFW_ACTION_DROP :
	                      qdata->err_truncated               ? QFW_ACTION_TRUNCATE :
	                                                           QFW_ACTION_ALLOW;
	unsigned kind = qfw_top_kind_of_reply(action, qdata->rcode & RCODE_MASK);
	unsigned thread = qdata->params->thread_id;
	uint32_t weight = qfw_top_count(top, thread, kind);
	if (weight == 0) {
		return;
	}
	qfw_query_t query;
	qfw_describe_message(qdata, &query);
	if (!qfw_log_queue_add_traffic(instance, loaded->policy, qdata, &query, weight)) {
		qfw_top_defer(top, thread, kind, weight);
	}
}
