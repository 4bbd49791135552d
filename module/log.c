// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/log.h"

#include "lib/base/table.h"
#include "lib/event/queue.h"
#include "lib/policy/judge.h"

static qfw_queue_t *queues;
static unsigned queue_count;

bool qfw_log_open(unsigned threads)
{
	queues = qfw_table_alloc(threads * sizeof(*queues));
	queue_count = queues != NULL ? threads : 0;
	return queues != NULL;
}

void qfw_log_close(void)
{
	qfw_table_free(queues);
	queues = NULL;
	queue_count = 0;
}

void qfw_log_verdict(qfw_instance_t *instance, const qfw_policy_t *policy, knotd_qdata_t *qdata,
                     const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	uint32_t limit = policy != NULL ? policy->settings.log_limit : QFW_DEFAULT_LOG_LIMIT;
	if (limit == 0) {
		return;
	}
	unsigned thread = qdata->params->thread_id;
	qfw_budget_t *budget = instance->section->budget;
	qfw_event_t *event = NULL;
	if (qfw_budget_take(budget, verdict->reason, limit)) {
		event = qfw_queue_back(&queues[thread]);
	}
	if (event == NULL) {
		qfw_budget_suppress(budget, thread, verdict->reason);
		return;
	}
	event->origin = instance;
	qfw_event_fill(event, query, knotd_qdata_zone_name(qdata), verdict);
	if (policy != NULL) {
		event->verdict.country = qfw_judge_country(policy, query, verdict);
	}
	qfw_queue_push(&queues[thread]);
}

/*! Returns what knotd's prefixes leave of a line. */
static size_t line_room(const qfw_instance_t *instance)
{
	size_t taken =
		strlen("notice: module '" QFW_MODULE_NAME "/', ") + strlen(instance->section->id);
	knot_dname_txt_storage_t zone;
	if (instance->zone_object != NULL &&
	    knot_dname_to_str(zone, instance->zone, sizeof(zone))) {
		taken += strlen("[] ") + strlen(zone);
	}
	return QFW_KNOTD_LINE - QFW_MIN(taken, QFW_KNOTD_LINE - QFW_EVENT_MIN_LINE);
}

size_t qfw_log_flush(void)
{
	size_t written = 0;
	for (qfw_queue_t *queue = queues; queue < queues + queue_count; queue++) {
		for (unsigned left = qfw_queue_length(queue); left > 0; left--, written++) {
			const qfw_event_t *event = qfw_queue_front(queue);
			const qfw_instance_t *instance = event->origin;
			char line[QFW_KNOTD_LINE];
			qfw_event_text(event, line, line_room(instance));
			qfw_queue_pop(queue);
			knotd_mod_log(instance->mod, LOG_NOTICE, "%s", line);
		}
	}
	return written;
}

static void write_notice(const qfw_notice_t *notice, void *ctx)
{
	const qfw_instance_t *instance = ctx;
	const qfw_settings_t *settings = &instance->edition->policy->settings;
	if (!settings->defence.quiet) {
		char line[QFW_KNOTD_LINE];
		qfw_notice_text(notice, settings->dry_run, line, line_room(instance) - 1);
		knotd_mod_log(instance->mod,
		              notice->change == QFW_BLOCK_ENDED ? LOG_NOTICE : LOG_WARNING, "%s",
		              line);
	}
}

void qfw_log_defence(const qfw_instance_t *instance, qfw_time_t now)
{
	const qfw_defence_t *defence = &instance->edition->state.defence;
	size_t lost = defence->guard.config != NULL ?
	                      qfw_defence_poll(defence, now, write_notice, (void *)instance) :
	                      0;
	if (lost > 0 && !defence->guard.config->quiet) {
		knotd_mod_log(instance->mod, LOG_WARNING, "block=unlogged count=%zu", lost);
	}
}

void qfw_log_summary(const qfw_instance_t *instance)
{
	char line[QFW_KNOTD_LINE];
	if (qfw_budget_renew(instance->section->budget, line, sizeof(line))) {
		knotd_mod_log(instance->mod, LOG_NOTICE, "%s", line);
	}
}
