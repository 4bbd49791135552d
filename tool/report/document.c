// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/document.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/json.h"
#include "lib/base/macros.h"

static json_t *number(uint64_t count)
{
	return json_integer((json_int_t)count);
}

static const char *series_name(unsigned series)
{
	return series < QFW_REASON_COUNT ? qfw_reason_name(series) : "other";
}

static json_t *ranking_json(const qfw_heavy_t *heavy, size_t limit)
{
	size_t places[QFW_HEAVY_SIZE];
	size_t count = qfw_heavy_order(heavy, limit, places);
	json_t *rows = json_array();
	for (size_t i = 0; i < count; i++) {
		json_array_append_new(rows, json_pack("{s:o, s:o}", "value",
		                                      qfw_json_string(heavy->texts[places[i]]),
		                                      "count", number(heavy->weights[places[i]])));
	}
	return rows;
}

static json_t *reasons_json(const qfw_summary_t *summary)
{
	qfw_heavy_t reasons = { 0 };
	for (unsigned series = 0; series <= QFW_SERIES_OTHER; series++) {
		if (summary->reasons[series] > 0) {
			const char *name = series_name(series);
			qfw_heavy_add(&reasons, name, strlen(name), summary->reasons[series]);
		}
	}
	return ranking_json(&reasons, QFW_HEAVY_SIZE);
}

static json_t *bucket_json(const qfw_timeline_t *timeline, size_t place)
{
	const uint64_t *counts = timeline->buckets[place];
	json_t *reasons = json_object();
	uint64_t stopped = 0;
	for (unsigned series = 0; series <= QFW_SERIES_OTHER; series++) {
		if (counts[series] > 0) {
			json_object_set_new(reasons, series_name(series), number(counts[series]));
			stopped += counts[series];
		}
	}
	return json_pack("{s:o, s:o, s:o, s:o}", "time",
	                 qfw_json_time(timeline->start + (time_t)place * timeline->width),
	                 "stopped", number(stopped), "reasons", reasons, "changes",
	                 number(counts[QFW_SERIES_CHANGES]));
}

static void set_timeline(json_t *document, const qfw_summary_t *summary)
{
	const qfw_timeline_t *timeline = &summary->timeline;
	bool dated = timeline->count > 0;
	json_t *buckets = json_array();
	for (size_t i = 0; i < timeline->count; i++) {
		json_array_append_new(buckets, bucket_json(timeline, i));
	}
	json_object_set_new(document, "from", dated ? qfw_json_time(summary->first) : json_null());
	json_object_set_new(document, "to", dated ? qfw_json_time(summary->last) : json_null());
	json_object_set_new(document, "bucket_seconds", json_integer(timeline->width));
	json_object_set_new(document, "timeline", buckets);
}

static void add_note(json_t *notes, const char *what, uint64_t count, const char *meaning)
{
	if (count > 0) {
		json_array_append_new(notes,
		                      json_sprintf("%s: %" PRIu64 ". %s", what, count, meaning));
	}
}

static json_t *notes_json(const qfw_summary_t *summary)
{
	json_t *notes = json_array();
	add_note(notes, "Logged in a dry run", summary->dry_run,
	         "They count as stopped, but were answered.");
	add_note(notes, "Matches of log rules", summary->log_only, "They do not count as stopped.");
	add_note(notes, "Stopped at an unknown time", summary->undated,
	         "The graph leaves them out; 'journalctl -o short-iso' gives times.");
	add_note(notes, "Block lines that the server left out", summary->unlogged,
	         "More blocks may have started than are counted.");
	return notes;
}

json_t *qfw_document_new(const qfw_summary_t *summary, size_t limit)
{
	const struct {
		const char *member;
		uint64_t count;
	} counts[] = {
		{ "lines", summary->lines },
		{ "recognised", summary->recognised },
		{ "stopped", summary->logged + summary->suppressed },
		{ "logged", summary->logged },
		{ "suppressed", summary->suppressed },
		{ "dry_run", summary->dry_run },
		{ "undated", summary->undated },
		{ "log_only", summary->log_only },
		{ "blocks_started", summary->blocks },
		{ "mitigations_started", summary->mitigations },
		{ "blocks_unlogged", summary->unlogged },
	};
	json_t *document = json_object();
	qfw_json_set_text(document, "policy", summary->policy);
	for (size_t i = 0; i < QFW_COUNT(counts); i++) {
		json_object_set_new(document, counts[i].member, number(counts[i].count));
	}
	json_object_set_new(document, "notes", notes_json(summary));
	json_object_set_new(document, "reasons", reasons_json(summary));
	for (qfw_ranked_t i = 0; i < QFW_RANKED_COUNT; i++) {
		json_object_set_new(document, qfw_rankings[i].member,
		                    ranking_json(&summary->rankings[i], limit));
	}
	json_object_set_new(document, "audit", qfw_recent_json(&summary->audit, QFW_RECENT_SIZE));
	json_object_set_new(document, "started", qfw_recent_json(&summary->started, limit));
	set_timeline(document, summary);
	return document;
}

static void append(char out[QFW_ENTRY_TEXT], const char *label, const json_t *entry,
                   const char *key)
{
	const char *value = qfw_json_text(entry, key);
	size_t used = strlen(out);
	if (value[0] != '\0') {
		(void)snprintf(out + used, QFW_ENTRY_TEXT - used, "%s%s%s", used > 0 ? " " : "",
		               label, value);
	}
}

qfw_entry_text_t qfw_document_entry(const json_t *entry)
{
	qfw_entry_text_t text = { .when = "-",
		                  .is_manual = qfw_line_is_manual(qfw_json_text(entry, "detail")) };
	if (json_is_string(json_object_get(entry, "time"))) {
		(void)snprintf(text.when, sizeof(text.when), "%s", qfw_json_text(entry, "time"));
	}
	bool named = json_object_get(entry, "user") != NULL;
	append(text.who, "", entry, "who");
	append(text.who, named ? "as " : "as uid ", entry, named ? "user" : "uid");
	append(text.who, "- file owned by ", entry, "owner");
	append(text.what, "", entry, "event");
	append(text.what, "", entry, "key");
	append(text.what, "", entry, "target");
	append(text.what, "block ", entry, "client");
	append(text.what, "ports ", entry, "ports");
	append(text.what, text.is_manual ? "block " : "mitigation ", entry, "suffix");
	append(text.what, "in ", entry, "zone");
	return text;
}

qfw_span_text_t qfw_document_span(json_int_t seconds)
{
	static const struct {
		json_int_t seconds;
		const char *name;
	} units[] = { { 1, "s" }, { 60, "min" }, { 3600, "h" }, { 86400, "d" } };
	size_t unit = QFW_COUNT(units) - 1;
	while (unit > 0 && seconds % units[unit].seconds != 0) {
		unit--;
	}
	qfw_span_text_t span;
	(void)snprintf(span.text, sizeof(span.text), "%lld %s", seconds / units[unit].seconds,
	               units[unit].name);
	return span;
}
