// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/late.h"

#include <libknot/descriptor.h>
#include <pthread.h>

#include "lib/dns/name.h"
#include "lib/policy/judge.h"
#include "module/query/record.h"
#include "module/query/reply.h"
#include "module/query/synthetic.h"
#include "module/query/traffic.h"

typedef struct {
	qfw_query_ctx_t ctx; /*!< Its query points into memory that is gone. */
	qfw_return_path_t path;
	qfw_envelope_t envelope;
	bool echoes_subnet;
	uint8_t zone_size; /*!< 0 outside the served zones. */
	uint16_t size;
	uint8_t wire[QFW_LATE_WIRE_MAX];
} late_t;

_Static_assert(sizeof(late_t) <= QFW_LATE_QUERY_SIZE, "raise QFW_LATE_QUERY_SIZE");

/*! All forwarders count and log as one thread. No worker takes it. */
static pthread_mutex_t thread_lock = PTHREAD_MUTEX_INITIALIZER;

/*! Returns NULL without memory. The packet is only a view of the wire. */
static knot_pkt_t *parse(uint8_t *wire, size_t size)
{
	knot_pkt_t *packet = knot_pkt_new(wire, (uint16_t)size, NULL);
	if (packet != NULL && knot_pkt_parse(packet, KNOT_PF_KEEPWIRE) != KNOT_EOK) {
		knot_pkt_free(packet);
		return NULL;
	}
	return packet;
}

static void put_cname(qfw_answer_t *answer, const qfw_query_t *query)
{
	knot_dname_storage_t target;
	size_t size = qfw_synthetic_target(query->zone, query->name, target);
	uint8_t *at = answer->records;
	knot_wire_write_u16(at, KNOT_WIRE_PTR << 8 | KNOT_WIRE_HEADER_SIZE);
	knot_wire_write_u16(at + 2, KNOT_RRTYPE_CNAME);
	knot_wire_write_u16(at + 4, KNOT_CLASS_IN);
	knot_wire_write_u32(at + 6, QFW_CNAME_TTL);
	knot_wire_write_u16(at + 10, (uint16_t)size);
	answer->head.size = answer->head.essential =
		(uint16_t)((uint8_t *)mempcpy(at + 12, target, size) - at);
	answer->head.counts[KNOT_ANSWER] = 1;
}

/*! Makes the reply that qfw_reply_stop() would have had knotd send. */
static void make_refusal(qfw_answer_t *answer, const late_t *late, qfw_action_t action)
{
	if (action == QFW_ACTION_CNAME && !late->echoes_subnet) {
		action = QFW_ACTION_REFUSE;
	}
	int ede;
	uint8_t rcode = qfw_reply_codes(action, &ede);
	qfw_answer_set_empty(answer, rcode, ede);
	answer->head.is_truncated = action == QFW_ACTION_TRUNCATE;
	answer->head.is_authoritative = rcode == KNOT_RCODE_NOERROR || rcode == KNOT_RCODE_NXDOMAIN;
	if (action == QFW_ACTION_CNAME) {
		put_cname(answer, &late->ctx.query);
	}
}

/*! Returns false without memory. */
static bool judge(late_t *late, const qfw_answer_t *answer, qfw_origin_t origin, uint8_t *wire,
                  size_t size)
{
	qfw_query_ctx_t *ctx = &late->ctx;
	knot_pkt_t *reply = parse(wire, size);
	if (reply == NULL) {
		return false;
	}
	qfw_response_t response = qfw_response_of(reply, answer, origin);
	qfw_judge_response(ctx->loaded->policy, &ctx->loaded->state, &ctx->query, &response,
	                   qfw_time_now(), &ctx->verdict);
	knot_pkt_free(reply);
	return true;
}

static void record(const qfw_query_ctx_t *ctx, bool was_judged, unsigned traffic_kind)
{
	qfw_instance_t *instance = ctx->instance;
	unsigned thread = instance->section->threads - 1;
	pthread_mutex_lock(&thread_lock);
	if (was_judged) {
		qfw_record_matches(thread, instance, ctx->loaded, &ctx->query, &ctx->verdict,
		                   QFW_BY_RESPONSE_RULES);
	}
	if (ctx->is_open && ctx->verdict.action != QFW_ACTION_ALLOW) {
		qfw_record_verdict(thread, instance, ctx->loaded, &ctx->query, &ctx->verdict);
	} else if (ctx->is_open) {
		qfw_counters_add(&instance->counters, 0, QFW_COUNTER_PASSED, 1);
	}
	qfw_traffic_count(instance, ctx->loaded->policy, thread, &ctx->query, traffic_kind);
	pthread_mutex_unlock(&thread_lock);
}

static void reply(late_t *late, const qfw_answer_t *answer, qfw_origin_t origin)
{
	qfw_query_ctx_t *ctx = &late->ctx;
	const qfw_verdict_t *verdict = &ctx->verdict;
	uint8_t wire[KNOT_WIRE_MAX_PKTSIZE];
	size_t size = qfw_answer_write(answer, &ctx->query, &late->envelope, wire);
	bool is_judged = ctx->is_open && ctx->loaded->policy->needs_response;
	if (is_judged && !judge(late, answer, origin, wire, size)) {
		return;
	}
	qfw_action_t action = verdict->dry_run ? QFW_ACTION_ALLOW : verdict->action;
	qfw_answer_t refusal;
	if (action != QFW_ACTION_ALLOW) {
		make_refusal(&refusal, late, action);
		answer = &refusal;
	}
	if (is_judged && !verdict->dry_run) {
		late->envelope.scope = action != QFW_ACTION_HIDE ?
		                               QFW_MAX(late->envelope.scope, verdict->scope) :
		                               0;
		size = qfw_answer_write(answer, &ctx->query, &late->envelope, wire);
	}
	// In this order, a client that has its reply finds it in the counters.
	record(ctx, is_judged, qfw_top_kind_of_reply(action, answer->head.rcode));
	if (action != QFW_ACTION_DROP) {
		qfw_return_path_send(&late->path, wire, size);
	}
}

/*! Without memory there is no reply, and the client asks again. */
static void finish(qfw_job_t *job, const qfw_answer_t *answer, qfw_origin_t origin)
{
	late_t *late = (late_t *)job->extra;
	qfw_query_t *query = &late->ctx.query;
	knot_pkt_t *packet = parse(late->wire, late->size);
	if (packet != NULL) {
		query->packet = packet;
		qfw_query_read_question(query, packet);
		query->zone = late->zone_size > 0 ?
		                      query->name + packet->qname_size - late->zone_size :
		                      NULL;
		reply(late, answer, origin);
	}
	knot_pkt_free(packet);
	late->ctx.instance->late_replies--;
}

bool qfw_late_submit(const knotd_qdata_t *qdata, const qfw_query_ctx_t *ctx,
                     const qfw_inquiry_t *inquiry, const qfw_envelope_t *envelope,
                     const qfw_return_path_t *path)
{
	qfw_job_t *job = qfw_forwarder_take(ctx->loaded->forwarder, inquiry, finish);
	if (job == NULL) {
		return false;
	}
	late_t *late = (late_t *)job->extra;
	late->ctx = *ctx;
	late->path = *path;
	late->envelope = *envelope;
	late->echoes_subnet = qdata->ecs != NULL;
	late->zone_size = ctx->query.zone != NULL ? (uint8_t)qfw_name_size(ctx->query.zone) : 0;
	late->size = (uint16_t)qdata->query->size;
	memcpy(late->wire, qdata->query->wire, late->size);
	ctx->instance->late_replies++;
	qfw_forwarder_submit(ctx->loaded->forwarder, job);
	return true;
}

void qfw_late_wait_for(const qfw_instance_t *instance)
{
	while (instance->late_replies > 0) {
		nanosleep(&(struct timespec){ 0, QFW_MILLISECOND }, NULL);
	}
}
