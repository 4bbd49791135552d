// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/hooks.h"

#include "lib/policy/judge.h"
#include "module/query/describe.h"
#include "module/query/forward.h"
#include "module/query/record.h"
#include "module/query/reply.h"
#include "module/query/select.h"
#include "module/query/skipped.h"
#include "module/query/traffic.h"
#include "module/shared/workers.h"

/*! A context that has to last until the END hook. It is in the query's own memory pool. */
typedef struct kept {
	struct kept *next;
	qfw_query_ctx_t ctx;
	qfw_request_mac_t mac;
	bool is_to_forward;
	qfw_response_t
		forwarded; /*!< Its packet is NULL unless an instance has forwarded the query. */
} kept_t;

/*! Those of this worker's query in progress: one for each instance that let it pass. */
static QFW_THREAD_LOCAL kept_t *waiting;

/*!
 * The last instance whose BEGIN hook has seen that query, until its END hook does. knotd runs both
 * in the same order, so an END hook that finds NULL belongs to an instance that was skipped.
 */
static QFW_THREAD_LOCAL const knotd_mod_t *last_begun;

qfw_instance_t qfw_refuse_all;

QFW_INLINE qfw_time_t time_for(const qfw_loaded_policy_t *loaded)
{
	return qfw_state_needs_time(&loaded->state) ? qfw_time_now() : 0;
}

QFW_INLINE void apply_scope(knotd_qdata_t *qdata, const qfw_verdict_t *verdict)
{
	if (QFW_UNLIKELY(verdict->scope > 0) && !verdict->dry_run &&
	    verdict->action != QFW_ACTION_HIDE) {
		qfw_reply_scope(qdata, verdict->scope);
	}
}

QFW_INLINE knotd_state_t conclude(knotd_state_t state, knotd_qdata_t *qdata,
                                  qfw_instance_t *instance, const qfw_loaded_policy_t *loaded,
                                  const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	apply_scope(qdata, verdict);
	if (QFW_UNLIKELY(verdict->action != QFW_ACTION_ALLOW)) {
		return qfw_record_stop(qdata, instance, loaded, query, verdict) ?
		               qfw_reply_stop(qdata, verdict->action) :
		               state;
	}
	if (QFW_LIKELY(!verdict->exempt)) {
		qfw_record_pass(instance, qdata);
	} else {
		qfw_record_exempt(qdata, loaded, query, verdict);
	}
	return state;
}

QFW_NOINLINE QFW_FLATTEN static knotd_state_t begin_detailed(knotd_state_t state,
                                                             knotd_qdata_t *qdata,
                                                             qfw_instance_t *instance,
                                                             const qfw_loaded_policy_t *loaded)
{
	const qfw_policy_t *policy = loaded->policy;
	bool lasts = policy != NULL && (policy->needs_response || policy->forwards);
	qfw_query_ctx_t local;
	kept_t *kept = lasts ? qdata->mm->alloc(qdata->mm->ctx, sizeof(*kept)) : NULL;
	qfw_query_ctx_t *ctx = kept != NULL ? &kept->ctx : &local;
	qfw_verdict_t *verdict = &ctx->verdict;
	ctx->instance = instance;
	ctx->loaded = loaded;
	qfw_describe(qdata, &ctx->query);
	if (policy == NULL || (lasts && kept == NULL) ||
	    !qfw_describe_details(qdata, instance, loaded, &ctx->query)) {
		*verdict = (qfw_verdict_t){ .action = QFW_ACTION_REFUSE,
			                    .reason = QFW_REASON_POLICY_UNAVAILABLE };
	} else {
		ctx->now = time_for(loaded);
		qfw_judge_detailed(policy, &loaded->state, &ctx->query, ctx->now, verdict);
		qfw_record_matches(qdata->params->thread_id, instance, loaded, &ctx->query, verdict,
		                   QFW_BY_QUERY_RULES);
	}

	bool forwards = verdict->pool != QFW_NO_POOL;
	ctx->is_open = kept != NULL && verdict->action == QFW_ACTION_ALLOW && !verdict->exempt &&
	               (forwards || policy->needs_response);
	if (ctx->is_open) {
		apply_scope(qdata, verdict);
	} else {
		state = conclude(state, qdata, instance, loaded, &ctx->query, verdict);
		// What is exempt, or stopped only in a dry run, needs its answer too.
		if (kept == NULL || !forwards || state == KNOTD_STATE_FAIL) {
			return state;
		}
	}
	qfw_reply_keep_mac(qdata, &kept->mac);
	kept->forwarded.packet = NULL;
	kept->next = waiting;
	waiting = kept;
	// The query goes upstream only at the END stage, as a later module may still stop it. Until
	// then the state FINAL keeps knotd from answering.
	kept->is_to_forward = forwards && state != KNOTD_STATE_FINAL && state != KNOTD_STATE_DONE;
	return kept->is_to_forward ? KNOTD_STATE_FINAL : state;
}

static knotd_state_t begin(knotd_state_t state, knotd_qdata_t *qdata, qfw_instance_t *instance,
                           const qfw_loaded_policy_t *loaded)
{
	if (loaded->state.overload != NULL) {
		qfw_workers_note(qdata);
	}
	if (QFW_UNLIKELY(!loaded->is_plain)) {
		return begin_detailed(state, qdata, instance, loaded);
	}
	qfw_query_t query;
	qfw_verdict_t verdict;
	qfw_describe(qdata, &query);
	qfw_judge(loaded->policy, &loaded->state, &query, time_for(loaded), &verdict);
	return conclude(state, qdata, instance, loaded, &query, &verdict);
}

QFW_FLATTEN knotd_state_t qfw_hook_begin(knotd_state_t state, QFW_UNUSED knot_pkt_t *pkt,
                                         knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	bool is_judged = !qfw_knotd_is_notify_or_update(qdata) && !qfw_reply_is_settled(qdata);
	// Another module has dropped the query, but mod-dnsproxy would still answer it. The END
	// hook counts it, like any other that was ended before us.
	if (QFW_UNLIKELY(state == KNOTD_STATE_NOOP) && is_judged) {
		return qfw_reply_stop(qdata, QFW_ACTION_DROP);
	}
	// This one may have no END hook.
	if (QFW_UNLIKELY(instance == &qfw_refuse_all)) {
		return is_judged ? qfw_reply_stop(qdata, QFW_ACTION_REFUSE) : state;
	}
	last_begun = mod;
	const qfw_loaded_policy_t *loaded = is_judged ? qfw_select_policy(instance, qdata) : NULL;
	return loaded != NULL ? begin(state, qdata, instance, loaded) : state;
}

static kept_t *take_waiting(const knotd_mod_t *mod)
{
	for (kept_t **link = &waiting; *link != NULL; link = &(*link)->next) {
		kept_t *kept = *link;
		if (kept->ctx.instance->mod == mod) {
			*link = kept->next;
			return kept;
		}
	}
	return NULL;
}

static knotd_state_t forward(knot_pkt_t *pkt, knotd_qdata_t *qdata, kept_t *kept)
{
	bool is_shared = false;
	for (const kept_t *other = waiting; other != NULL; other = other->next) {
		is_shared |= other != kept && other->ctx.is_open &&
		             other->ctx.loaded->policy->needs_response;
	}
	knotd_state_t state = qfw_forward(pkt, qdata, &kept->ctx, is_shared, &kept->forwarded);
	for (kept_t *other = waiting; other != NULL; other = other->next) {
		other->forwarded = kept->forwarded;
	}
	return state;
}

/*! Tells if no other module has made a reply of its own, or dropped the query. */
static bool is_untouched(knotd_state_t state, const knot_pkt_t *pkt, const knotd_qdata_t *qdata)
{
	return state != KNOTD_STATE_NOOP && qdata->rcode == KNOT_RCODE_NOERROR &&
	       pkt->rrset_count == 0 && !knot_wire_get_tc(pkt->wire);
}

/*! The first END hook of any instance does this, so that each one judges the upstream's answer. */
static knotd_state_t forward_waiting(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata)
{
	for (kept_t *kept = waiting; kept != NULL; kept = kept->next) {
		if (QFW_UNLIKELY(kept->is_to_forward)) {
			kept->is_to_forward = false;
			return is_untouched(state, pkt, qdata) ? forward(pkt, qdata, kept) : state;
		}
	}
	return state;
}

static void judge_response(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                           kept_t *kept)
{
	qfw_query_ctx_t *ctx = &kept->ctx;
	const qfw_loaded_policy_t *loaded = ctx->loaded;
	qfw_response_t response = QFW_UNLIKELY(kept->forwarded.packet != NULL) ?
	                                  kept->forwarded :
	                                  qfw_describe_response(pkt, qdata, ctx->instance, loaded);
	if (QFW_UNLIKELY(qdata->rcode == KNOT_RCODE_NOTAUTH &&
	                 qdata->rcode_tsig != KNOT_RCODE_NOERROR)) {
		// A TSIG error has nothing for the rules to hide, but its sender is counted.
		qfw_judge_error(&loaded->state, &ctx->query, &response, ctx->now);
	} else if (qfw_reply_is_answer(state, pkt, qdata)) {
		qfw_judge_response(loaded->policy, &loaded->state, &ctx->query, &response, ctx->now,
		                   &ctx->verdict);
		qfw_record_matches(qdata->params->thread_id, ctx->instance, loaded, &ctx->query,
		                   &ctx->verdict, QFW_BY_RESPONSE_RULES);
		apply_scope(qdata, &ctx->verdict);
	}
}

/*! For a mitigation that has seen knotd's own answer, and routes the query for that. */
QFW_NOINLINE static knotd_state_t reroute(knot_pkt_t *pkt, knotd_qdata_t *qdata, kept_t *kept)
{
	knotd_state_t state = forward(pkt, qdata, kept);
	if (kept->ctx.is_open) {
		judge_response(state, pkt, qdata, kept);
	}
	return state;
}

QFW_NOINLINE QFW_FLATTEN static knotd_state_t end_waiting(knotd_state_t state, knot_pkt_t *pkt,
                                                          knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	state = forward_waiting(state, pkt, qdata);
	kept_t *kept = take_waiting(mod);
	qfw_query_ctx_t *ctx = kept != NULL ? &kept->ctx : NULL;
	if (ctx != NULL && ctx->is_open && ctx->loaded->policy->needs_response) {
		bool is_local = ctx->verdict.pool == QFW_NO_POOL;
		judge_response(state, pkt, qdata, kept);
		if (QFW_UNLIKELY(ctx->verdict.pool != QFW_NO_POOL) && is_local) {
			state = reroute(pkt, qdata, kept);
		}
	}
	if (ctx == NULL || !ctx->is_open) {
		return qfw_reply_finish(state, pkt, qdata, last_begun == NULL);
	}
	if (ctx->verdict.action == QFW_ACTION_ALLOW) {
		qfw_record_pass(ctx->instance, qdata);
	} else if (qfw_record_stop(qdata, ctx->instance, ctx->loaded, &ctx->query, &ctx->verdict)) {
		state = qfw_reply_replace(qdata, ctx->verdict.action, &kept->mac);
	}
	return qfw_reply_finish(state, pkt, qdata, last_begun == NULL);
}

QFW_NOINLINE static knotd_state_t end_skipped(knotd_state_t state, knot_pkt_t *pkt,
                                              knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (instance != &qfw_refuse_all) {
		state = qfw_skipped_judge(state, pkt, qdata, instance);
	}
	return qfw_reply_finish(state, pkt, qdata, last_begun == NULL);
}

QFW_INLINE knotd_state_t end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                             knotd_mod_t *mod)
{
	if (QFW_LIKELY(last_begun == mod)) {
		last_begun = NULL;
		return QFW_UNLIKELY(waiting != NULL) ? end_waiting(state, pkt, qdata, mod) :
		                                       qfw_reply_finish(state, pkt, qdata, true);
	}
	return last_begun == NULL ? end_skipped(state, pkt, qdata, mod) :
	                            end_waiting(state, pkt, qdata, mod);
}

QFW_NOINLINE static knotd_state_t end_watched(knotd_state_t state, knot_pkt_t *pkt,
                                              knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	state = end(state, pkt, qdata, mod);
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (instance != &qfw_refuse_all) {
		qfw_traffic_note(state, pkt, qdata, instance);
	}
	return state;
}

knotd_state_t qfw_hook_end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                           knotd_mod_t *mod)
{
	return QFW_UNLIKELY(atomic_load_explicit(&qfw_traffic_is_watched, memory_order_relaxed)) ?
	               end_watched(state, pkt, qdata, mod) :
	               end(state, pkt, qdata, mod);
}
