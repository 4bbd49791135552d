// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/record.h"

#include "module/query/log_queue.h"
#include "module/query/reply.h"

void qfw_record_verdict(unsigned thread, qfw_instance_t *instance,
                        const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                        const qfw_verdict_t *verdict)
{
	if (loaded->policy != NULL) {
		qfw_hits_count(qfw_worker_lane(loaded, thread), query, verdict, 1);
	}
	// knotd has no counters for the thread of late replies, but adds to any atomically.
	unsigned worker = thread + 1 < instance->section->threads ? thread : 0;
	qfw_counters_add(&instance->counters, worker, verdict->reason, 1);
	qfw_log_queue_add(instance, loaded->policy, thread, query, verdict);
}

QFW_NOINLINE bool qfw_record_stop(knotd_qdata_t *qdata, qfw_instance_t *instance,
                                  const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                                  const qfw_verdict_t *verdict)
{
	qfw_query_t with_zone = *query;
	with_zone.zone = knotd_qdata_zone_name(qdata);
	qfw_record_verdict(qdata->params->thread_id, instance, loaded, &with_zone, verdict);
	if (!verdict->dry_run) {
		bool is_forwarded = loaded->forwarder != NULL && verdict->pool != QFW_NO_POOL;
		qfw_reply_settle(qdata, is_forwarded ? QFW_SETTLED_FOR_UPSTREAM : QFW_SETTLED);
	}
	return !verdict->dry_run;
}

QFW_NOINLINE static void log_matches(unsigned thread, qfw_instance_t *instance,
                                     const qfw_policy_t *policy, const qfw_query_t *query,
                                     const qfw_verdict_t *verdict, qfw_by_t by)
{
	qfw_verdict_t line = *verdict;
	line.action = QFW_ACTION_LOG;
	line.reason = by == QFW_BY_QUERY_RULES ? QFW_REASON_QUERY_RULE : QFW_REASON_RESPONSE_RULE;
	line.by = by;
	line.fault = QFW_FAULT_NONE;
	for (unsigned i = 0; i < verdict->logged_count; i++) {
		line.index = verdict->logged[i];
		qfw_log_queue_add(instance, policy, thread, query, &line);
	}
	if (verdict->logs_mitigation) {
		line.reason = QFW_REASON_PRSD;
		line.by = QFW_BY_NONE;
		line.index = 0;
		qfw_log_queue_add(instance, policy, thread, query, &line);
	}
}

void qfw_record_matches(unsigned thread, qfw_instance_t *instance,
                        const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                        const qfw_verdict_t *verdict, qfw_by_t by)
{
	qfw_hits_count_passing(qfw_worker_lane(loaded, thread), verdict, by);
	if (QFW_UNLIKELY(verdict->logged_count > 0 || verdict->logs_mitigation)) {
		log_matches(thread, instance, loaded->policy, query, verdict, by);
	}
}
