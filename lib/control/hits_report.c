// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/hits_report.h"

#include <stdio.h>

#include "lib/base/json.h"

/*! A rule can be a megabyte long. */
#define LONGEST_TEXT 200

static json_t *text_json(const qfw_decider_t *decider)
{
	char text[LONGEST_TEXT + 1];
	if (snprintf(text, sizeof(text), "%s%s", decider->list != NULL ? "@" : "",
	             decider->list         ?:
	                     decider->text ?:
	                                     "") > LONGEST_TEXT) {
		memcpy(text + sizeof(text) - sizeof("..."), "...", sizeof("..."));
	}
	return text[0] != '\0' ? qfw_json_string(text) : NULL;
}

static json_t *row_json(const qfw_decider_t *decider, qfw_hit_total_t total, time_t date)
{
	time_t idle_from = total.count > 0 ? total.last : total.since;
	json_t *row =
		json_pack("{ss so* so* sI ss so so sI}", "option", decider->option, "index",
	                  decider->has_index ? json_integer((json_int_t)decider->index) : NULL,
	                  "text", text_json(decider), "count", (json_int_t)total.count, "unit",
	                  decider->kind == QFW_DECIDER_SOURCE_DETECTOR ? "blocks" : "queries",
	                  "last", total.count > 0 ? qfw_json_time(total.last) : json_null(),
	                  "since", qfw_json_time(total.since), "idle_seconds",
	                  (json_int_t)(date - QFW_MIN(idle_from, date)));
	if (decider->written != NULL && decider->written->file != NULL) {
		qfw_json_set_text(row, "file", decider->written->file);
		json_object_set_new(row, "line", json_integer(decider->written->line));
	}
	return row;
}

json_t *qfw_hits_json(const qfw_policy_t *policy, const qfw_hits_t *hits, time_t date)
{
	qfw_array_t deciders = { 0 };
	json_t *rows = qfw_deciders_list(policy, &deciders) ? json_array() : NULL;
	for (size_t i = 0; rows != NULL && i < deciders.count; i++) {
		json_array_append_new(rows, row_json((const qfw_decider_t *)deciders.items + i,
		                                     qfw_hits_total(hits, i), date));
	}
	qfw_array_clear(&deciders);
	return rows;
}
