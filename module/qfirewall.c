// SPDX-License-Identifier: GPL-3.0-or-later

/*! The module as knotd sees it: check, hooks, load, unload. */

#include "lib/policy/judge.h"
#include "module/inherit.h"
#include "module/log.h"
#include "module/registry.h"
#include "module/reply.h"

static int qfirewall_conf_check(knotd_conf_check_args_t *args)
{
	qfw_error_t err;
	return qfw_registry_check(args, &err) ? KNOT_EOK : qfw_conf_reject(args, &err);
}

QFW_INLINE void describe_query(knotd_qdata_t *qdata, qfw_query_t *query)
{
	query->source = qfw_addr_from_socket(qfw_knotd_remote(qdata), &query->port);
	// knotd runs no BEGIN hook for a query without a question.
	const knot_pkt_t *packet = qdata->query;
	query->qtype =
		knot_wire_read_u16(packet->wire + KNOT_WIRE_HEADER_SIZE + packet->qname_size);
	query->proto = qfw_knotd_proto(qdata);
	query->cookie = qdata->params->flags & KNOTD_QUERY_FLAG_COOKIE;
	query->name = packet->lower_qname;

	// knotd parses the option only if it is to echo it.
	uint8_t *ecs = knot_pkt_edns_option(qdata->query, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	query->ecs = ecs != NULL ? knot_edns_opt_get_data(ecs) : NULL;
	query->ecs_size = ecs != NULL ? knot_edns_opt_get_length(ecs) : 0;
}

static knotd_state_t judge_query(knotd_state_t state, knotd_qdata_t *qdata,
                                 qfw_instance_t *instance, const qfw_edition_t *edition)
{
	qfw_query_t query;
	describe_query(qdata, &query);

	qfw_verdict_t verdict;
	const qfw_policy_t *policy = edition->policy;
	if (QFW_LIKELY(policy != NULL)) {
		qfw_time_t now = qfw_judge_needs_time(&edition->state) ? qfw_time_now() : 0;
		qfw_judge(policy, &edition->state, &query, now, &verdict);
	} else {
		verdict = (qfw_verdict_t){ .action = QFW_ACTION_REFUSE,
			                   .reason = QFW_REASON_POLICY_UNAVAILABLE };
	}
	if (QFW_UNLIKELY(verdict.exempt)) {
		return state;
	}
	if (QFW_UNLIKELY(verdict.scope > 0) && !verdict.dry_run) {
		qfw_reply_scope(qdata, verdict.scope);
	}

	unsigned thread = qdata->params->thread_id;
	if (QFW_LIKELY(verdict.action == QFW_ACTION_ALLOW)) {
		qfw_counters_add(&instance->counters, thread, QFW_COUNTER_PASSED, 1);
		return state;
	}
	qfw_counters_add(&instance->counters, thread, verdict.reason, 1);
	qfw_log_stopped(instance, policy, qdata, &query, &verdict);
	return verdict.dry_run ? state : qfw_reply_stop(qdata, verdict.action);
}

static knotd_state_t qfirewall_begin(knotd_state_t state, QFW_UNUSED knot_pkt_t *pkt,
                                     knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	if (qdata->type == KNOTD_QUERY_TYPE_NOTIFY || qdata->type == KNOTD_QUERY_TYPE_UPDATE ||
	    qfw_reply_continues(qdata)) {
		return state;
	}
	// Another module has dropped the query, but mod-dnsproxy would still answer it, unjudged.
	if (state == KNOTD_STATE_NOOP) {
		return qfw_reply_stop(qdata, QFW_ACTION_DROP);
	}
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (QFW_UNLIKELY(instance == NULL)) {
		return qfw_reply_stop(qdata, QFW_ACTION_REFUSE);
	}
	const qfw_edition_t *edition =
		instance->zone_object != NULL ? instance->edition : qfw_inherit(instance, qdata);
	return edition != NULL ? judge_query(state, qdata, instance, edition) : state;
}

static knotd_state_t qfirewall_end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                                   QFW_UNUSED knotd_mod_t *mod)
{
	return qfw_reply_finish(state, pkt, qdata);
}

/*! knotd 3.2 goes on without a module whose load fails, so once hooked, this never fails. */
static int qfirewall_load(knotd_mod_t *mod)
{
	// A zone-restore unloads and loads the same instance, and leaves its context in place.
	bool restored = knotd_mod_ctx(mod) != NULL;
	knotd_mod_ctx_set(mod, NULL);
	int ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, qfirewall_begin);
	if (ret != KNOT_EOK) {
		return ret;
	}
	if (knotd_mod_hook(mod, KNOTD_STAGE_END, qfirewall_end) == KNOT_EOK) {
		knotd_mod_ctx_set(mod, qfw_registry_load(mod, restored));
	}
	if (knotd_mod_ctx(mod) == NULL) {
		knotd_mod_log(mod, LOG_CRIT, "out of memory or threads, refusing all queries");
	}
	return KNOT_EOK;
}

static void qfirewall_unload(knotd_mod_t *mod)
{
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (instance != NULL) {
		qfw_registry_unload(instance);
	}
}

KNOTD_MOD_API(qfirewall, KNOTD_MOD_FLAG_SCOPE_ANY, qfirewall_load, qfirewall_unload,
              qfw_conf_schema, qfirewall_conf_check);
