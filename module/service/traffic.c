// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/traffic.h"

#include "module/query/traffic.h"

#define LINGER (10 * QFW_SECOND)

qfw_top_t *qfw_traffic_watch(const qfw_instance_t *instance, bool is_alone, qfw_time_t now)
{
	qfw_section_t *section = instance->section;
	if (section->traffic == NULL) {
		section->traffic = qfw_top_new(section->threads, now, true);
	}
	if (section->traffic != NULL && section->watched == NULL) {
		qfw_top_clear(section->traffic);
		section->watch_began = now;
		section->watched = section->traffic;
	}
	section->is_watched_alone = is_alone;
	qfw_traffic_is_watched = true;
	section->watch_ends = now + LINGER;
	return section->traffic;
}

void qfw_traffic_tick(const qfw_array_t *served, qfw_time_t now)
{
	bool any = false;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, served) {
		qfw_section_t *section = (*instance)->section;
		if (section->watched != NULL && now > section->watch_ends) {
			section->watched = NULL;
		} else if (section->watched != NULL) {
			qfw_top_tick(section->traffic);
			any = true;
		}
	}
	if (qfw_traffic_is_watched != any) {
		qfw_traffic_is_watched = any;
	}
}

void qfw_traffic_add_offloaded(const qfw_section_t *section, const qfw_event_t *event)
{
	qfw_action_t action = event->verdict.action;
	uint16_t rcode = action == QFW_ACTION_SERVFAIL ? KNOT_RCODE_SERVFAIL : KNOT_RCODE_REFUSED;
	if (section->watched != NULL && event->weight > 0) {
		qfw_top_count_offloaded(section->traffic, qfw_top_kind_of_reply(action, rcode),
		                        event->weight);
		qfw_top_add(section->traffic, event);
	}
}
