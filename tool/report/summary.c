// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/summary.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/macros.h"
#include "lib/base/text.h"

/*! What JSON readers hold exactly. Only a damaged log gets there, and no sum can overflow. */
#define MOST_COUNTED (UINT64_C(1) << 53)

const struct qfw_ranking qfw_rankings[QFW_RANKED_COUNT] = {
	[QFW_RANKED_CLIENT] = { "client", "clients" },
	[QFW_RANKED_NAME] = { "name", "names" },
	[QFW_RANKED_TYPE] = { "type", "types" },
	[QFW_RANKED_COUNTRY] = { "country", "countries" },
	[QFW_RANKED_ZONE] = { "zone", "zones" },
};

static bool read_count(const char *text, uint64_t most, uint64_t *count)
{
	return text != NULL && qfw_text_number(text, strlen(text), most, count);
}

static unsigned series_of(const char *reason)
{
	unsigned series = 0;
	while (series < QFW_REASON_COUNT && strcmp(qfw_reason_name(series), reason) != 0) {
		series++;
	}
	return series;
}

static void plot(qfw_summary_t *summary, time_t time, unsigned series, uint64_t amount)
{
	if (time != QFW_NO_TIME) {
		summary->first = summary->timeline.count > 0 ? QFW_MIN(summary->first, time) : time;
		summary->last = QFW_MAX(summary->last, time);
		qfw_timeline_add(&summary->timeline, time, series, amount);
	}
}

static void count_stopped(qfw_summary_t *summary, time_t time, unsigned series, uint64_t amount)
{
	summary->reasons[series] += amount;
	summary->undated += time == QFW_NO_TIME ? amount : 0;
	plot(summary, time, series, amount);
}

static bool add_query(qfw_summary_t *summary, qfw_line_t *line)
{
	const char *action = qfw_line_field(&line->message);
	const char *reason =
		qfw_starts_with(line->message, "reason=") ? qfw_line_field(&line->message) : NULL;
	const char *values[QFW_RANKED_COUNT] = { 0 };
	bool dry_run = false;
	// The name is the last field, so nothing in it or after it is taken for one.
	while (values[QFW_RANKED_NAME] == NULL) {
		const char *key = line->message;
		const char *value = qfw_line_field(&line->message);
		if (value == NULL || reason == NULL) {
			return false;
		}
		dry_run |= strcmp(key, "dry-run") == 0 && strcmp(value, "on") == 0;
		for (qfw_ranked_t i = 0; i < QFW_RANKED_COUNT; i++) {
			if (values[i] == NULL && strcmp(key, qfw_rankings[i].field) == 0) {
				values[i] = value;
			}
		}
	}
	if (strcmp(action, "log") == 0) {
		summary->log_only++;
		return true;
	}
	summary->logged++;
	summary->dry_run += dry_run;
	count_stopped(summary, line->time, series_of(reason), 1);
	for (qfw_ranked_t i = 0; i < QFW_RANKED_COUNT; i++) {
		if (values[i] != NULL) {
			qfw_heavy_add(&summary->rankings[i], values[i], strlen(values[i]), 1);
		}
	}
	return true;
}

static bool add_suppressed(qfw_summary_t *summary, qfw_line_t *line)
{
	uint64_t left;
	if (!read_count(qfw_line_field(&line->message), MOST_COUNTED, &left) ||
	    summary->suppressed + left > MOST_COUNTED) {
		return false;
	}
	summary->suppressed += left;
	while (left > 0) {
		const char *key = line->message;
		unsigned series = QFW_SERIES_OTHER;
		uint64_t count;
		if (read_count(qfw_line_field(&line->message), left, &count)) {
			series = series_of(key);
		} else {
			count = left; // The line was cut, but its total is still right.
		}
		count_stopped(summary, line->time, series, count);
		left -= count;
	}
	return true;
}

static bool add_audit(qfw_summary_t *summary, qfw_line_t *line)
{
	line->message += strlen("audit ");
	qfw_recent_add(&summary->audit, line);
	plot(summary, line->time, QFW_SERIES_CHANGES,
	     qfw_starts_with(line->message, "event=change "));
	return true;
}

static bool add_started(qfw_summary_t *summary, qfw_line_t *line)
{
	// A name that an operator has blocked is logged in the form of a mitigation.
	bool is_block =
		qfw_starts_with(line->message, "block=") || qfw_line_is_manual(line->message);
	*(is_block ? &summary->blocks : &summary->mitigations) += 1;
	qfw_recent_add(&summary->started, line);
	plot(summary, line->time, QFW_SERIES_CHANGES, 0);
	return true;
}

static bool add_unlogged(qfw_summary_t *summary, qfw_line_t *line)
{
	uint64_t count;
	if (!read_count(strrchr(line->message, '=') + 1, MOST_COUNTED - summary->unlogged,
	                &count)) {
		return false;
	}
	summary->unlogged += count;
	return true;
}

static bool add_message(qfw_summary_t *summary, qfw_line_t *line)
{
	static const struct {
		const char *start;
		bool (*add)(qfw_summary_t *summary, qfw_line_t *line);
	} kinds[] = {
		{ "action=", add_query },
		{ "suppressed=", add_suppressed },
		{ "audit event=", add_audit },
		{ "block=started ", add_started },
		{ "mitigation=started ", add_started },
		{ "block=unlogged count=", add_unlogged },
		{ "block=", NULL },
		{ "mitigation=", NULL },
	};
	for (size_t i = 0; i < QFW_COUNT(kinds); i++) {
		if (qfw_starts_with(line->message, kinds[i].start)) {
			return kinds[i].add == NULL || kinds[i].add(summary, line);
		}
	}
	return false;
}

void qfw_summary_add(qfw_summary_t *summary, char *text)
{
	qfw_line_t line;
	summary->lines++;
	if (!qfw_line_parse(text, summary->now, &line)) {
		return;
	}
	if (summary->policy != NULL && strcmp(summary->policy, line.policy) != 0) {
		summary->other_policies++;
	} else {
		summary->recognised += add_message(summary, &line);
	}
}

void qfw_summary_free(qfw_summary_t *summary)
{
	if (summary != NULL) {
		qfw_recent_clear(&summary->audit);
		qfw_recent_clear(&summary->started);
	}
	free(summary);
}
