// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/log.h"

#include <inttypes.h>

#include "lib/sync/sync.h"
#include "module/knotd/private.h"
#include "module/query/log_queue.h"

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

static void write_event(const qfw_event_t *event)
{
	const qfw_instance_t *instance = event->origin;
	if (event->weight > 0) {
		qfw_top_add(instance->section->top, event);
	}
	if (event->is_logged) {
		char line[QFW_KNOTD_LINE];
		qfw_event_text(event, line, line_room(instance));
		qfw_knotd_log(instance->mod, LOG_NOTICE, "%s", line);
	}
}

size_t qfw_log_flush(void)
{
	return qfw_log_queue_drain(write_event);
}

static void write_notice(const qfw_notice_t *notice, void *ctx)
{
	const qfw_instance_t *instance = ctx;
	const qfw_settings_t *settings = &instance->loaded->policy->settings;
	qfw_sync_note(&instance->loaded->state.sync, notice, qfw_time_now());
	if (!settings->defence.quiet) {
		char line[QFW_KNOTD_LINE];
		qfw_notice_text(notice, settings->dry_run, line, line_room(instance) - 1);
		qfw_knotd_log(instance->mod,
		              notice->change == QFW_BLOCK_ENDED ? LOG_NOTICE : LOG_WARNING, "%s",
		              line);
	}
}

void qfw_log_defence(const qfw_instance_t *instance, qfw_time_t now)
{
	size_t lost = qfw_state_poll(&instance->loaded->state, now, write_notice, (void *)instance);
	if (lost > 0 && !instance->loaded->policy->settings.defence.quiet) {
		qfw_knotd_log(instance->mod, LOG_WARNING, "block=unlogged count=%zu", lost);
	}
}

static void write_line(int priority, const char *line, void *ctx)
{
	qfw_knotd_log(((const qfw_instance_t *)ctx)->mod, priority, "%s", line);
}

void qfw_log_sync(const qfw_instance_t *instance, qfw_time_t now)
{
	qfw_sync_poll(&instance->loaded->state.sync, now, write_line, (void *)instance);
}

void qfw_log_engines(const qfw_instance_t *instance)
{
	const qfw_policy_t *policy = instance->loaded->policy;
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
		qfw_knotd_log(instance->mod, LOG_NOTICE, "%s", line);
	}
	uint64_t matches = qfw_budget_unlogged(instance->section->budget);
	if (matches > 0) {
		qfw_knotd_log(instance->mod, LOG_NOTICE, "unlogged=%" PRIu64, matches);
	}
}
