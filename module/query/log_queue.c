// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/log_queue.h"

#include "lib/base/table.h"
#include "lib/event/queue.h"
#include "lib/policy/judge.h"

static qfw_queue_t *queues;
static unsigned queue_count;

bool qfw_log_queue_open(unsigned threads)
{
	queues = qfw_table_alloc_sparse(threads * sizeof(*queues));
	queue_count = queues != NULL ? threads : 0;
	return queues != NULL;
}

void qfw_log_queue_close(void)
{
	qfw_table_free(queues);
	queues = NULL;
	queue_count = 0;
}

static void push(qfw_event_t *event, const qfw_policy_t *policy, unsigned thread,
                 const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	qfw_event_fill(event, query, query->zone, verdict);
	if (policy != NULL) {
		event->verdict.country = qfw_judge_country(policy, query, verdict);
		event->asn = qfw_judge_asn(policy, query, verdict);
	}
	qfw_queue_push(&queues[thread]);
}

void qfw_log_queue_add(qfw_instance_t *instance, const qfw_policy_t *policy, unsigned thread,
                       const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	uint32_t limit = policy != NULL ? policy->settings.log_limit : QFW_DEFAULT_LOG_LIMIT;
	const qfw_section_t *section = instance->section;
	qfw_reason_t reason = verdict->reason;
	uint32_t weight =
		verdict->action != QFW_ACTION_LOG ? qfw_top_count(section->top, thread, reason) : 0;
	unsigned kind = verdict->action != QFW_ACTION_LOG ? reason : QFW_BUDGET_MATCHES;
	bool is_logged = limit > 0 && qfw_budget_take(section->budget, kind, limit);
	// Samples leave half of the queue to the log.
	bool is_wanted = is_logged || (weight > 0 && !qfw_queue_is_half_full(&queues[thread]));
	qfw_event_t *event = is_wanted ? qfw_queue_back(&queues[thread]) : NULL;
	if (limit > 0 && (event == NULL || !is_logged)) {
		qfw_budget_suppress(section->budget, thread, kind);
	}
	if (event == NULL) {
		if (weight > 0) {
			qfw_top_defer(section->top, thread, reason, weight);
		}
		return;
	}
	*event = (qfw_event_t){ .origin = instance, .is_logged = is_logged, .weight = weight };
	push(event, policy, thread, query, verdict);
}

bool qfw_log_queue_add_traffic(qfw_instance_t *instance, const qfw_policy_t *policy,
                               unsigned thread, const qfw_query_t *query, uint32_t weight)
{
	qfw_queue_t *queue = &queues[thread];
	qfw_event_t *event = qfw_queue_is_half_full(queue) ? NULL : qfw_queue_back(queue);
	if (event != NULL) {
		*event = (qfw_event_t){ .origin = instance, .is_traffic = true, .weight = weight };
		push(event, policy, thread, query, &(qfw_verdict_t){ 0 });
	}
	return event != NULL;
}

size_t qfw_log_queue_drain(void (*take)(const qfw_event_t *event))
{
	size_t taken = 0;
	for (qfw_queue_t *queue = queues; queue < queues + queue_count; queue++) {
		for (unsigned left = qfw_queue_length(queue); left > 0; left--, taken++) {
			take(qfw_queue_front(queue));
			qfw_queue_pop(queue);
		}
	}
	return taken;
}
