// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/text.h"

#include "lib/base/json.h"
#include "tool/output.h"
#include "tool/report/document.h"

#define GRAPH_COLUMNS 72

static void print_totals(const json_t *document)
{
	qfw_print(QFW_BOLD, "Stopped queries: %lld", qfw_json_integer(document, "stopped"));
	qfw_print(QFW_PLAIN, " (%lld logged, %lld suppressed)",
	          qfw_json_integer(document, "logged"), qfw_json_integer(document, "suppressed"));
	qfw_newline();
	qfw_print(QFW_DIM, "Lines used: %lld of %lld", qfw_json_integer(document, "recognised"),
	          qfw_json_integer(document, "lines"));
	if (json_object_get(document, "policy") != NULL) {
		qfw_print(QFW_DIM, ", for policy %s", qfw_json_text(document, "policy"));
	}
	qfw_newline();
	const json_t *notes = json_object_get(document, "notes");
	for (size_t i = 0; i < json_array_size(notes); i++) {
		qfw_print(QFW_YELLOW, "%s", json_string_value(json_array_get(notes, i)));
		qfw_newline();
	}
}

static json_int_t sum_buckets(const json_t *timeline, size_t first, size_t count, const char *key)
{
	json_int_t sum = 0;
	for (size_t i = first; i < first + count; i++) {
		sum += qfw_json_integer(json_array_get(timeline, i), key);
	}
	return sum;
}

static void print_timeline(const json_t *document)
{
	const json_t *timeline = json_object_get(document, "timeline");
	size_t count = json_array_size(timeline);
	if (count == 0) {
		return;
	}
	size_t merged = (count + GRAPH_COLUMNS - 1) / GRAPH_COLUMNS;
	json_t *columns = json_array();
	json_int_t peak = 0;
	char marks[GRAPH_COLUMNS];
	int marked = 0;
	for (size_t i = 0; i * merged < count; i++) {
		json_int_t stopped = sum_buckets(timeline, i * merged, merged, "stopped");
		bool changed = sum_buckets(timeline, i * merged, merged, "changes") > 0;
		json_array_append_new(columns, json_integer(stopped));
		peak = QFW_MAX(peak, stopped);
		marks[i] = changed ? '^' : ' ';
		marked = changed ? (int)i + 1 : marked;
	}
	qfw_newline();
	qfw_print(QFW_BOLD, "%s to %s", qfw_json_text(document, "from"),
	          qfw_json_text(document, "to"));
	qfw_newline();
	qfw_print_graph(columns);
	qfw_newline();
	if (marked > 0) {
		qfw_print(QFW_PLAIN, "%.*s", marked, marks);
		qfw_newline();
	}
	json_int_t seconds = qfw_json_integer(document, "bucket_seconds") * (json_int_t)merged;
	qfw_print(QFW_DIM, "A column is %s, and the highest is %lld.%s",
	          qfw_document_span(seconds).text, peak,
	          marked > 0 ? " ^ marks a change of policy." : "");
	qfw_newline();
	json_decref(columns);
}

static void print_rankings(const json_t *document)
{
	json_int_t logged = qfw_json_integer(document, "logged");
	if (logged == 0) {
		return;
	}
	qfw_newline();
	qfw_print(QFW_DIM, "These rankings come from the logged lines only.");
	qfw_newline();
	for (qfw_ranked_t i = 0; i < QFW_RANKED_COUNT; i++) {
		qfw_print_ranking(qfw_rankings[i].field,
		                  json_object_get(document, qfw_rankings[i].member), logged);
	}
}

static void print_entries(const char *title, const json_t *list)
{
	const json_t *entries = json_object_get(list, "entries");
	if (json_array_size(entries) == 0) {
		return;
	}
	qfw_newline();
	qfw_print(QFW_BOLD, "%s", title);
	if (qfw_json_integer(list, "left_out") > 0) {
		qfw_print(QFW_DIM, " (%lld earlier left out)", qfw_json_integer(list, "left_out"));
	}
	qfw_newline();
	for (size_t i = 0; i < json_array_size(entries); i++) {
		const json_t *entry = json_array_get(entries, i);
		const char *detail = qfw_json_text(entry, "detail");
		qfw_entry_text_t text = qfw_document_entry(entry);
		qfw_print(QFW_DIM, "%s [%s] ", text.when, qfw_json_text(entry, "policy"));
		qfw_print(QFW_PLAIN, "%s%s%s%s%s", text.who, text.who[0] != '\0' ? ": " : "",
		          text.what, detail[0] != '\0' ? " " : "", detail);
		qfw_newline();
	}
}

void qfw_report_print(const json_t *document)
{
	print_totals(document);
	print_timeline(document);
	qfw_print_ranking("reason", json_object_get(document, "reasons"),
	                  qfw_json_integer(document, "stopped"));
	print_rankings(document);
	print_entries("Audit trail", json_object_get(document, "audit"));
	print_entries("Blocks and mitigations started", json_object_get(document, "started"));
}
