// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/log.h"

#include <inttypes.h>

#include "lib/base/table.h"
#include "lib/event/queue.h"
#include "lib/policy/judge.h"
#include "lib/sync/sync.h"

static qfw_queue_t *queues;
static unsigned queue_count;

bool qfw_log_open(unsigned threads)
{
	queues = qfw_table_alloc_sparse(threads * sizeof(*queues));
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
	unsigned thread = qdata->params->thread_id;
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
	event->origin = instance;
	event->is_logged = is_logged;
	event->weight = weight;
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
			if (event->weight > 0) {
				qfw_top_add(instance->section->top, event);
			}
			if (event->is_logged) {
				char line[QFW_KNOTD_LINE];
				qfw_event_text(event, line, line_room(instance));
				knotd_mod_log(instance->mod, LOG_NOTICE, "%s", line);
			}
			qfw_queue_pop(queue);
		}
	}
	return written;
}

static void write_notice(const qfw_notice_t *notice, void *ctx)
{
	const qfw_instance_t *instance = ctx;
	const qfw_settings_t *settings = &instance->edition->policy->settings;
	qfw_sync_note(&instance->edition->state.sync, notice, qfw_time_now());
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
	size_t lost =
		qfw_state_poll(&instance->edition->state, now, write_notice, (void *)instance);
	if (lost > 0 && !instance->edition->policy->settings.defence.quiet) {
		knotd_mod_log(instance->mod, LOG_WARNING, "block=unlogged count=%zu", lost);
	}
}

static void write_line(int priority, const char *line, void *ctx)
{
	knotd_mod_log(((const qfw_instance_t *)ctx)->mod, priority, "%s", line);
}

void qfw_log_sync(const qfw_instance_t *instance, qfw_time_t now)
{
	qfw_sync_poll(&instance->edition->state.sync, now, write_line, (void *)instance);
}

void qfw_log_engines(const qfw_instance_t *instance)
{
	const qfw_policy_t *policy = instance->edition->policy;
	if (policy == NULL) {
		return;
	}
	QFW_ARRAY_EACH(qfw_engine_t *, engine, &policy->engines) {
		qfw_error_t line;
		if (qfw_engine_news(*engine, &line)) {
			write_line(LOG_WARNING, line.text, (void *)instance);
		}
	}
}

void qfw_log_summary(const qfw_instance_t *instance)
{
	char line[QFW_KNOTD_LINE];
	if (qfw_budget_renew(instance->section->budget, line, sizeof(line))) {
		knotd_mod_log(instance->mod, LOG_NOTICE, "%s", line);
	}
	uint64_t matches = qfw_budget_unlogged(instance->section->budget);
	if (matches > 0) {
		knotd_mod_log(instance->mod, LOG_NOTICE, "unlogged=%" PRIu64, matches);
	}
}
