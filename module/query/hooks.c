// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/hooks.h"

#include "lib/policy/judge.h"
#include "module/query/log_queue.h"
#include "module/query/reply.h"
#include "module/query/select.h"

/*! One query before one instance. It is in the query's own memory pool when it has to last until
 * the END hook. */
typedef struct query_ctx {
	struct query_ctx *next;
	qfw_instance_t *instance;
	const qfw_loaded_policy_t *loaded;
	qfw_query_t query;
	qfw_verdict_t verdict;
	qfw_time_t now;
	qfw_request_mac_t mac;
} query_ctx_t;

/*! The contexts of this worker's query in progress: one for each instance that let it pass. */
static QFW_THREAD_LOCAL query_ctx_t *waiting;
static QFW_THREAD_LOCAL uint64_t draws;

qfw_instance_t qfw_refuse_all;

QFW_INLINE void describe(knotd_qdata_t *qdata, qfw_query_t *query)
{
	query->source = qfw_addr_from_socket(qfw_knotd_remote(qdata), &query->port);
	// knotd runs no BEGIN hook for a query without a question.
	const knot_pkt_t *packet = qdata->query;
	query->qtype =
		knot_wire_read_u16(packet->wire + KNOT_WIRE_HEADER_SIZE + packet->qname_size);
	query->proto = qfw_knotd_proto(qdata);
	query->cookie = qfw_knotd_has_cookie(qdata);
	query->early = qfw_knotd_is_early(qdata);
	query->name = packet->lower_qname;

	// knotd parses the option only if it is to echo it.
	uint8_t *ecs = knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	query->ecs = NULL;
	if (ecs != NULL) {
		query->ecs = knot_edns_opt_get_data(ecs);
		query->ecs_size = knot_edns_opt_get_length(ecs);
	}
}

static bool describe_details(knotd_qdata_t *qdata, const qfw_loaded_policy_t *loaded,
                             qfw_query_t *query)
{
	query->packet = qdata->query;
	query->qclass = knot_wire_read_u16(query->packet->wire + KNOT_WIRE_HEADER_SIZE +
	                                   query->packet->qname_size + sizeof(query->qtype));
	query->zone = knotd_qdata_zone_name(qdata);
	query->random = loaded->seed + (++draws << 16) + qdata->params->thread_id;
	if (!loaded->policy->needs_local) {
		return true;
	}
	struct sockaddr_storage buffer;
	const struct sockaddr_storage *local = qfw_knotd_local(qdata, &buffer);
	if (local != NULL) {
		query->local = qfw_addr_from_socket(local, &query->local_port);
	}
	return local != NULL;
}

QFW_INLINE qfw_time_t judge(const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                            qfw_verdict_t *verdict)
{
	qfw_time_t now = qfw_state_needs_time(&loaded->state) ? qfw_time_now() : 0;
	qfw_judge(loaded->policy, &loaded->state, query, now, verdict);
	return now;
}

QFW_INLINE void count(const qfw_instance_t *instance, const knotd_qdata_t *qdata, unsigned counter)
{
	qfw_counters_add(&instance->counters, qdata->params->thread_id, counter, 1);
}

/*! Counts and logs a stopped query. Returns true if it is to be stopped in fact. */
QFW_NOINLINE static bool report(knotd_qdata_t *qdata, qfw_instance_t *instance,
                                const qfw_policy_t *policy, const qfw_query_t *query,
                                const qfw_verdict_t *verdict)
{
	count(instance, qdata, verdict->reason);
	qfw_log_queue_add(instance, policy, qdata, query, verdict);
	return !verdict->dry_run;
}

QFW_INLINE void apply_scope(knotd_qdata_t *qdata, const qfw_verdict_t *verdict)
{
	if (QFW_UNLIKELY(verdict->scope > 0) && !verdict->dry_run) {
		qfw_reply_scope(qdata, verdict->scope);
	}
}

QFW_INLINE knotd_state_t conclude(knotd_state_t state, knotd_qdata_t *qdata,
                                  qfw_instance_t *instance, const qfw_policy_t *policy,
                                  const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	apply_scope(qdata, verdict);
	if (QFW_UNLIKELY(verdict->action != QFW_ACTION_ALLOW)) {
		return report(qdata, instance, policy, query, verdict) ?
		               qfw_reply_stop(qdata, verdict->action) :
		               state;
	}
	if (QFW_LIKELY(!verdict->exempt)) {
		count(instance, qdata, QFW_COUNTER_PASSED);
	}
	return state;
}

QFW_NOINLINE static void log_match(knotd_qdata_t *qdata, const query_ctx_t *ctx,
                                   qfw_reason_t reason, qfw_by_t by, uint32_t index)
{
	qfw_verdict_t line = ctx->verdict;
	qfw_verdict_stop(&line, QFW_ACTION_LOG, reason);
	line.by = by;
	line.index = index;
	line.fault = QFW_FAULT_NONE;
	qfw_log_queue_add(ctx->instance, ctx->loaded->policy, qdata, &ctx->query, &line);
}

QFW_INLINE void log_matches(knotd_qdata_t *qdata, const query_ctx_t *ctx, qfw_by_t by,
                            qfw_reason_t reason)
{
	for (unsigned i = 0; i < ctx->verdict.logged_count; i++) {
		log_match(qdata, ctx, reason, by, ctx->verdict.logged[i]);
	}
	if (ctx->verdict.logs_mitigation) {
		log_match(qdata, ctx, QFW_REASON_PRSD, QFW_BY_NONE, 0);
	}
}

QFW_NOINLINE static knotd_state_t begin_detailed(knotd_state_t state, knotd_qdata_t *qdata,
                                                 qfw_instance_t *instance,
                                                 const qfw_loaded_policy_t *loaded)
{
	const qfw_policy_t *policy = loaded->policy;
	bool lasts = policy != NULL && policy->needs_response;
	query_ctx_t local;
	query_ctx_t *kept = lasts ? qdata->mm->alloc(qdata->mm->ctx, sizeof(*kept)) : NULL;
	query_ctx_t *ctx = kept != NULL ? kept : &local;
	qfw_verdict_t *verdict = &ctx->verdict;
	ctx->instance = instance;
	ctx->loaded = loaded;
	describe(qdata, &ctx->query);
	if (policy == NULL || (lasts && kept == NULL) ||
	    !describe_details(qdata, loaded, &ctx->query)) {
		*verdict = (qfw_verdict_t){ .action = QFW_ACTION_REFUSE,
			                    .reason = QFW_REASON_POLICY_UNAVAILABLE };
	} else {
		ctx->now = judge(loaded, &ctx->query, verdict);
		log_matches(qdata, ctx, QFW_BY_QUERY_RULES, QFW_REASON_QUERY_RULE);
	}

	if (kept == NULL || verdict->action != QFW_ACTION_ALLOW || verdict->exempt) {
		return conclude(state, qdata, instance, policy, &ctx->query, verdict);
	}
	apply_scope(qdata, verdict);
	qfw_reply_keep_mac(qdata, &kept->mac);
	kept->next = waiting;
	waiting = kept;
	return state;
}

static knotd_state_t begin(knotd_state_t state, knotd_qdata_t *qdata, qfw_instance_t *instance,
                           const qfw_loaded_policy_t *loaded)
{
	if (QFW_UNLIKELY(loaded->policy == NULL || loaded->policy->detailed)) {
		return begin_detailed(state, qdata, instance, loaded);
	}
	qfw_query_t query;
	qfw_verdict_t verdict;
	describe(qdata, &query);
	judge(loaded, &query, &verdict);
	return conclude(state, qdata, instance, loaded->policy, &query, &verdict);
}

QFW_FLATTEN knotd_state_t qfw_hook_begin(knotd_state_t state, QFW_UNUSED knot_pkt_t *pkt,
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
	if (QFW_UNLIKELY(instance == &qfw_refuse_all)) {
		return qfw_reply_stop(qdata, QFW_ACTION_REFUSE);
	}
	const qfw_loaded_policy_t *loaded = instance->zone_object != NULL ?
	                                            instance->loaded :
	                                            qfw_select_policy(instance, qdata);
	return loaded != NULL ? begin(state, qdata, instance, loaded) : state;
}

static query_ctx_t *take_waiting(const knotd_mod_t *mod)
{
	for (query_ctx_t **link = &waiting; *link != NULL; link = &(*link)->next) {
		query_ctx_t *ctx = *link;
		if (ctx->instance->mod == mod) {
			*link = ctx->next;
			return ctx;
		}
	}
	return NULL;
}

/*! A malformed message skips the BEGIN hooks and belongs to no zone, so the global policy's defence
 * sees it here. */
QFW_NOINLINE static knotd_state_t end_malformed(knotd_state_t state, knot_pkt_t *pkt,
                                                knotd_qdata_t *qdata, qfw_instance_t *instance)
{
	const qfw_loaded_policy_t *loaded =
		instance->zone_object == NULL ? qfw_select_policy(instance, qdata) : NULL;
	if (loaded == NULL || loaded->state.defence.guard.config == NULL ||
	    knotd_qdata_zone_name(qdata) != NULL || !qfw_reply_is_answer(state, pkt, qdata)) {
		return state;
	}
	const knot_dname_t *name = knot_pkt_qname(qdata->query);
	qfw_query_t query = { .proto = qfw_knotd_proto(qdata),
		              .early = qfw_knotd_is_early(qdata),
		              .qtype = knot_pkt_qtype(qdata->query),
		              .name = name != NULL ? name : (const knot_dname_t *)"" };
	query.source = qfw_addr_from_socket(qfw_knotd_remote(qdata), &query.port);
	qfw_response_t response = { .packet = pkt, .rcode = qdata->rcode };
	qfw_verdict_t verdict;
	qfw_judge_malformed(loaded->policy, &loaded->state, &query, &response, qfw_time_now(),
	                    &verdict);
	bool stops = verdict.action == QFW_ACTION_DROP &&
	             report(qdata, instance, loaded->policy, &query, &verdict);
	return stops ? qfw_reply_stop(qdata, verdict.action) : state;
}

QFW_NOINLINE QFW_FLATTEN static knotd_state_t end_waiting(knotd_state_t state, knot_pkt_t *pkt,
                                                          knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	query_ctx_t *ctx = take_waiting(mod);
	if (ctx == NULL) {
		if (qdata->rcode == KNOT_RCODE_FORMERR || qdata->rcode == KNOT_RCODE_NOTIMPL ||
		    qdata->rcode == KNOT_RCODE_BADVERS) {
			state = end_malformed(state, pkt, qdata, knotd_mod_ctx(mod));
		}
		return qfw_reply_finish(state, pkt, qdata);
	}
	const qfw_policy_t *policy = ctx->loaded->policy;
	qfw_verdict_t *verdict = &ctx->verdict;
	qfw_response_t response = { .packet = pkt, .rcode = qdata->rcode };
	// From Knot 3.3.3 on, a proxy that gets no answer lets knotd's own go out, not a SERVFAIL.
	response.timed_out = QFW_UNLIKELY(ctx->instance->forwarded != 0) && pkt->parsed == 0 &&
	                     ctx->instance->forwarded >> KNOT_EDNS_RCODE_LO(qdata->rcode) & 1;
	if (QFW_UNLIKELY(qdata->rcode == KNOT_RCODE_NOTAUTH &&
	                 qdata->rcode_tsig != KNOT_RCODE_NOERROR)) {
		// A TSIG error has nothing for the rules to hide, but its sender is counted.
		qfw_judge_malformed(policy, &ctx->loaded->state, &ctx->query, &response, ctx->now,
		                    verdict);
	} else if (qfw_reply_is_answer(state, pkt, qdata)) {
		qfw_judge_response(policy, &ctx->loaded->state, &ctx->query, &response, ctx->now,
		                   verdict);
		log_matches(qdata, ctx, QFW_BY_RESPONSE_RULES, QFW_REASON_RESPONSE_RULE);
		apply_scope(qdata, verdict);
	}
	if (verdict->action == QFW_ACTION_ALLOW) {
		count(ctx->instance, qdata, QFW_COUNTER_PASSED);
	} else if (report(qdata, ctx->instance, policy, &ctx->query, verdict)) {
		state = qfw_reply_replace(qdata, verdict->action, &ctx->mac);
	}
	return qfw_reply_finish(state, pkt, qdata);
}

knotd_state_t qfw_hook_end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                           knotd_mod_t *mod)
{
	if (QFW_UNLIKELY(waiting != NULL || (qdata->rcode != KNOT_RCODE_NOERROR &&
	                                     qdata->rcode != KNOT_RCODE_NXDOMAIN))) {
		return end_waiting(state, pkt, qdata, mod);
	}
	return qfw_reply_finish(state, pkt, qdata);
}
