// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/forward.h"

#include "module/query/late.h"
#include "module/query/reply.h"

static void fill_envelope(qfw_envelope_t *envelope, const knot_pkt_t *pkt,
                          const knotd_qdata_t *qdata, const qfw_query_ctx_t *ctx)
{
	// knotd has worked out what both the client and its own configuration allow.
	envelope->limit = pkt->max_size;
	uint8_t by_others = qfw_reply_needed_scope(qdata);
	envelope->scope = QFW_MAX(ctx->verdict.dry_run ? 0 : ctx->verdict.scope, by_others);
	envelope->is_padded =
		ctx->query.proto == QFW_PROTO_TLS || ctx->query.proto == QFW_PROTO_QUIC;
	qfw_envelope_take_options(envelope, &qdata->opt_rr);
}

/*! Returns false if the reply has been put off. */
QFW_NOINLINE static bool ask(knotd_qdata_t *qdata, const qfw_query_ctx_t *ctx,
                             const qfw_inquiry_t *inquiry, const qfw_envelope_t *envelope,
                             bool is_shared, qfw_answer_t *answer, qfw_origin_t *origin)
{
	const qfw_loaded_policy_t *loaded = ctx->loaded;
	qfw_return_path_t path;
	if (is_shared || !qfw_listeners_find_path(loaded->listeners, qdata, &path)) {
		*origin = qfw_forwarder_wait(loaded->forwarder, inquiry, answer);
	} else if (qdata->query->size > QFW_LATE_WIRE_MAX) {
		// Else anyone could make the worker wait.
		qfw_answer_set_empty(answer, KNOT_RCODE_NOERROR, KNOT_EDNS_EDE_NONE);
		answer->head.is_truncated = answer->head.is_authoritative = true;
		*origin = QFW_FROM_NOWHERE;
	} else if (qfw_late_submit(qdata, ctx, inquiry, envelope, &path)) {
		return false;
	} else {
		*origin = qfw_upstream_give_up(loaded->state.upstream, inquiry, KNOT_EDNS_EDE_NONE,
		                               ctx->now, answer);
	}
	return true;
}

QFW_NOINLINE QFW_FLATTEN knotd_state_t qfw_forward(knot_pkt_t *pkt, knotd_qdata_t *qdata,
                                                   qfw_query_ctx_t *ctx, bool is_shared,
                                                   qfw_response_t *response)
{
	const qfw_upstream_t *upstream = ctx->loaded->state.upstream;
	qfw_inquiry_t inquiry;
	qfw_envelope_t envelope;
	qfw_answer_t answer;
	qfw_upstream_inquiry(upstream, ctx->verdict.pool, &ctx->query, &inquiry);
	fill_envelope(&envelope, pkt, qdata, ctx);
	qfw_origin_t origin = qfw_upstream_consult(upstream, &inquiry, qdata->params->thread_id,
	                                           ctx->now, &answer);
	if (origin == QFW_FROM_UPSTREAM &&
	    !ask(qdata, ctx, &inquiry, &envelope, is_shared, &answer, &origin)) {
		ctx->is_open = false;
		return qfw_reply_put_off(qdata);
	}

	if (pkt->rrset_count > 0) {
		(void)knot_pkt_init_response(pkt, qdata->query);
	}
	pkt->size = qfw_answer_write(&answer, &ctx->query, &envelope, pkt->wire);
	qdata->rcode = answer.head.rcode;
	*response = qfw_response_of(pkt, &answer, origin);
	// Only rules and detectors need the records, and they must not be shown a part of them.
	bool is_judged = is_shared || (ctx->is_open && ctx->loaded->policy->needs_response);
	if (is_judged && knot_pkt_parse(pkt, KNOT_PF_KEEPWIRE) != KNOT_EOK) {
		return qfw_reply_stop(qdata, QFW_ACTION_SERVFAIL);
	}
	return KNOTD_STATE_DONE;
}
