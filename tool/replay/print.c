// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/print.h"

#include "lib/base/json.h"
#include "tool/hits.h"
#include "tool/output.h"
#include "tool/replay/message.h"

static void print_title(const char *title)
{
	qfw_newline();
	qfw_print(QFW_BOLD, "%s", title);
	qfw_newline();
}

static void print_blocks(const json_t *result, size_t limit)
{
	const json_t *blocks = json_object_get(result, "blocks");
	size_t shown = 0;
	for (; shown < json_array_size(blocks) && shown < limit; shown++) {
		const json_t *block = json_array_get(blocks, shown);
		if (shown == 0) {
			print_title("Blocks that would start");
		}
		qfw_print(QFW_PLAIN, "  %s  %s: %s for %s, by %s", qfw_json_text(block, "started"),
		          qfw_json_text(block, "target"), qfw_json_text(block, "action"),
		          qfw_duration_text(qfw_json_integer(block, "seconds")).text,
		          qfw_json_text(block, "detector"));
		qfw_newline();
	}
	json_int_t more = qfw_json_integer(result, "blocks_started") - (json_int_t)shown;
	if (more > 0) {
		qfw_print(QFW_PLAIN, "  and %lld more", more);
		qfw_newline();
	}
}

static void print_peaks(const json_t *result)
{
	const json_t *peaks = json_object_get(result, "peaks");
	print_title("Queries in the busiest second");
	qfw_print(QFW_PLAIN, "%10lld  all sources", qfw_json_integer(result, "peak_qps"));
	qfw_newline();
	for (size_t i = 0; i < json_array_size(peaks); i++) {
		const json_t *row = json_array_get(peaks, i);
		qfw_print(QFW_PLAIN, "%10lld  %s", qfw_json_integer(row, "count"),
		          qfw_json_text(row, "value"));
		qfw_newline();
	}
}

static void print_stops(const json_t *result, size_t limit)
{
	json_int_t stopped = qfw_json_integer(result, "stopped");
	json_int_t queries = qfw_json_integer(result, "queries");
	qfw_print(QFW_BOLD, "%lld would be stopped (%.2f%%).", stopped,
	          100.0 * (double)stopped / (double)queries);
	qfw_newline();
	qfw_print_ranking("Reasons", json_object_get(result, "reasons"), stopped);
	qfw_print_ranking("Actions", json_object_get(result, "actions"), stopped);
	qfw_print_ranking("Clients", json_object_get(result, "clients"), stopped);
	qfw_print_ranking("Names", json_object_get(result, "names"), stopped);
	const json_t *rules = json_object_get(result, "rules");
	if (json_array_size(rules) > 0) {
		print_title("Rules, lists and detectors");
		qfw_print_hits(rules, false);
	}
	print_blocks(result, limit);
	print_peaks(result);
}

static void print_changes(const json_t *result)
{
	json_int_t differing = qfw_json_integer(result, "differing");
	if (differing == 0) {
		qfw_print(QFW_BOLD, "No verdict differs.");
		qfw_newline();
		return;
	}
	qfw_print(QFW_BOLD, "%lld would get another verdict.", differing);
	qfw_print(QFW_PLAIN, " The old policy stops %lld, and the new one %lld.",
	          qfw_json_integer(result, "stopped_before"), qfw_json_integer(result, "stopped"));
	qfw_newline();
	qfw_print_ranking("Changes", json_object_get(result, "changes"), differing);
	qfw_print_ranking("Clients", json_object_get(result, "clients"), differing);
	qfw_print_ranking("Names", json_object_get(result, "names"), differing);
	print_title("The first of them");
	const json_t *examples = json_object_get(result, "examples");
	for (size_t i = 0; i < json_array_size(examples); i++) {
		const json_t *query = json_array_get(examples, i);
		qfw_print(QFW_PLAIN, "  %s  %s  %s %s: %s -> %s", qfw_json_text(query, "time"),
		          qfw_json_text(query, "client"), qfw_json_text(query, "name"),
		          qfw_json_text(query, "type"), qfw_json_text(query, "old"),
		          qfw_json_text(query, "new"));
		qfw_newline();
	}
}

static void print_skipped(const json_t *skipped)
{
	if (json_object_size(skipped) > 0) {
		print_title("Skipped");
	}
	for (qfw_skip_t skip = 0; skip < QFW_SKIP_COUNT; skip++) {
		json_int_t count = qfw_json_integer(skipped, qfw_skip_name(skip));
		if (count > 0) {
			qfw_print(QFW_PLAIN, "%10lld  %s", count, qfw_skip_text(skip));
			qfw_newline();
		}
	}
}

void qfw_print_replay(const json_t *result, size_t limit)
{
	json_int_t queries = qfw_json_integer(result, "queries");
	if (queries == 0) {
		qfw_print(QFW_PLAIN, "No query was found.");
		qfw_newline();
	} else {
		qfw_print(QFW_PLAIN, "%lld %s, from %s to %s.", queries,
		          queries == 1 ? "query" : "queries", qfw_json_text(result, "first"),
		          qfw_json_text(result, "last"));
		qfw_newline();
		if (json_object_get(result, "differing") != NULL) {
			print_changes(result);
		} else {
			print_stops(result, limit);
		}
	}
	print_skipped(json_object_get(result, "skipped"));
}
