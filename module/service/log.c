// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/log.h"

#include <inttypes.h>

#include "lib/control/kubernetes_report.h"
#include "lib/dns/name.h"
#include "lib/sync/sync.h"
#include "module/knotd/conf.h"
#include "module/knotd/control_socket.h"
#include "module/knotd/private.h"
#include "module/query/log_queue.h"
#include "module/service/traffic.h"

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
		qfw_top_add(event->is_traffic ? instance->section->traffic : instance->section->top,
		            event);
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

typedef struct {
	qfw_instance_t *instance;
	uint32_t limit;
	bool finds_zones;
	uint64_t unlogged[QFW_REASON_COUNT];
} offloaded_t;

static void count_offloaded(qfw_reason_t reason, uint64_t amount, void *ctx)
{
	offloaded_t *offloaded = ctx;
	qfw_counters_add_offloaded(&offloaded->instance->counters, reason, amount);
	qfw_top_count_offloaded(offloaded->instance->section->top, reason, amount);
	offloaded->unlogged[reason] = amount;
	qfw_hit_lane_t lane = qfw_service_lane(offloaded->instance->loaded);
	if (lane.hits != NULL && qfw_hits_go_by_reason(lane.hits, reason)) {
		qfw_hits_count_reason(lane, reason, amount);
	}
}

/*! Only knotd knows the members of a catalog, so their queries get the zone above, or none. */
static int find_zone(const qfw_event_t *event)
{
	const knot_dname_t *zone = event->name;
	bool is_found = false;
	qfw_error_t err;
	while (zone != NULL && qfw_conf_look_up_zone(zone, &is_found, &err) && !is_found) {
		zone = qfw_name_parent(zone);
	}
	return is_found ? (int)(zone - event->name) : -1;
}

static void write_sample(qfw_event_t *event, void *ctx)
{
	offloaded_t *offloaded = ctx;
	qfw_reason_t reason = event->verdict.reason;
	event->origin = offloaded->instance;
	event->zone = offloaded->finds_zones ? find_zone(event) : -1;
	event->is_logged =
		offloaded->limit > 0 &&
		qfw_budget_take(offloaded->instance->section->budget, reason, offloaded->limit);
	offloaded->unlogged[reason] -= event->is_logged && offloaded->unlogged[reason] > 0;
	write_event(event);
	qfw_traffic_add_offloaded(offloaded->instance->section, event);
	qfw_hit_lane_t lane = qfw_service_lane(offloaded->instance->loaded);
	if (lane.hits != NULL && !qfw_hits_go_by_reason(lane.hits, reason)) {
		qfw_hits_count(lane, &(qfw_query_t){ .source = event->source, .name = event->name },
		               &event->verdict, event->weight);
	}
}

void qfw_log_offloaded(qfw_instance_t *instance, const qfw_policy_t *policy, qfw_harvest_t *harvest)
{
	offloaded_t offloaded = {
		.instance = instance,
		.limit = policy != NULL ? policy->settings.log_limit : QFW_DEFAULT_LOG_LIMIT,
		.finds_zones = !qfw_knotd_is_stopping(),
	};
	qfw_harvest(harvest, policy, &(qfw_reaper_t){ count_offloaded, write_sample, &offloaded });
	for (unsigned reason = 0; offloaded.limit > 0 && reason < QFW_REASON_COUNT; reason++) {
		qfw_budget_suppress_offloaded(instance->section->budget, reason,
		                              offloaded.unlogged[reason]);
	}
}

static void write_notice(const qfw_notice_t *notice, void *ctx)
{
	const qfw_instance_t *instance = ctx;
	const qfw_settings_t *settings = &instance->loaded->policy->settings;
	qfw_sync_note(&instance->loaded->state.sync, notice, qfw_time_now());
	qfw_hits_count_block(qfw_service_lane(instance->loaded), notice);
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

void qfw_log_health(const qfw_instance_t *instance)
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
	qfw_error_t news;
	int priority = qfw_kubernetes_news(policy, &instance->loaded->state, qfw_time_now(),
	                                   &instance->section->pods_told, &news);
	if (priority >= 0) {
		write_line(priority, news.text, (void *)instance);
	}
	if (policy->forwards) {
		qfw_upstream_news(instance->loaded->state.upstream, write_line, (void *)instance);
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
