// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/hits.h"

#include <string.h>

#include "tool/client.h"
#include "tool/output.h"

static void print_subject(const json_t *row, qfw_style_t style)
{
	qfw_print(style, "%s", qfw_json_text(row, "option"));
	if (json_object_get(row, "index") != NULL) {
		qfw_print(style, " %" JSON_INTEGER_FORMAT, qfw_json_integer(row, "index"));
	}
	if (json_object_get(row, "text") != NULL) {
		qfw_print(style, ": %s", qfw_json_text(row, "text"));
	}
	if (strcmp(qfw_json_text(row, "unit"), "blocks") == 0) {
		qfw_print(QFW_DIM, "  (blocks started)");
	}
	if (json_object_get(row, "line") != NULL) {
		qfw_print(QFW_DIM, "  (%s:%" JSON_INTEGER_FORMAT ")", qfw_json_text(row, "file"),
		          qfw_json_integer(row, "line"));
	}
}

static void print_row(const json_t *row, bool has_clock)
{
	json_int_t count = qfw_json_integer(row, "count");
	qfw_style_t style = count > 0 ? QFW_PLAIN : QFW_YELLOW;
	char last[sizeof(qfw_duration_text_t) + sizeof(" ago")] = "never";
	if (count > 0) {
		(void)snprintf(last, sizeof(last), "%s ago",
		               qfw_duration_text(qfw_json_integer(row, "idle_seconds")).text);
	}
	qfw_print(style, "%12" JSON_INTEGER_FORMAT "  ", count);
	if (has_clock) {
		qfw_print(style, "%-12s  ", last);
	}
	print_subject(row, style);
	qfw_newline();
}

void qfw_print_hits(const json_t *rows, bool has_clock)
{
	size_t shown = 0, unused = 0, i;
	const json_t *row;
	json_array_foreach(rows, i, row)
	{
		bool is_unused = qfw_json_integer(row, "count") == 0;
		// Every policy can hold blocks, so a row without any is nothing to delete.
		if (is_unused && strcmp(qfw_json_text(row, "option"), "blocks") == 0) {
			continue;
		}
		if (shown++ == 0) {
			qfw_print(QFW_DIM, "%12s  %s%s", "hits", has_clock ? "last hit      " : "",
			          "decided by");
			qfw_newline();
		}
		print_row(row, has_clock);
		unused += is_unused;
	}
	if (shown == 0) {
		qfw_print(QFW_PLAIN, "This policy has nothing that decides.");
		qfw_newline();
	} else if (unused > 0) {
		qfw_print(QFW_YELLOW, "%zu of %zu never decided.", unused, shown);
		qfw_newline();
	}
}

static void print_policies(const json_t *reply)
{
	size_t i;
	const json_t *policy;
	json_array_foreach(json_object_get(reply, "policies"), i, policy)
	{
		if (i > 0) {
			qfw_newline();
		}
		qfw_print(QFW_BOLD, "policy %s", qfw_json_text(policy, "id"));
		qfw_newline();
		qfw_print_hits(json_object_get(policy, "hits"), true);
	}
}

int qfw_command_hits(const qfw_args_t *args)
{
	json_t *reply = qfw_request_send(args, qfw_request_new(args, "hits"));
	return qfw_reply_print(args, reply, print_policies);
}
