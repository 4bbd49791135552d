// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/block_commands.h"
#include "tool/client.h"
#include "tool/output.h"

static void print_blocks(const json_t *reply)
{
	const json_t *rows = json_object_get(reply, "blocks");
	if (json_array_size(rows) == 0) {
		qfw_print(QFW_PLAIN, "No blocks");
	} else {
		qfw_print(QFW_BOLD, "%-28s %-12s %-13s %-9s %-10s %8s  %s", "target", "policy",
		          "cause", "action", "applies", "left", "comment");
	}
	qfw_newline();
	for (size_t i = 0; i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		const char *ports = qfw_json_text(row, "ports");
		qfw_print(QFW_PLAIN, "%-28s %-12s %-13s %-9s %-10s %8s",
		          qfw_json_text(row, "target"), qfw_json_text(row, "policy"),
		          qfw_json_text(row, "detector"), qfw_json_text(row, "action"),
		          qfw_json_text(row, "applies"),
		          qfw_duration_text(qfw_json_integer(row, "seconds_left")).text);
		if (json_is_true(json_object_get(row, "dry_run"))) {
			qfw_print(QFW_YELLOW, "  (dry-run: stops nothing)");
		}
		if (ports[0] != '\0') {
			qfw_print(QFW_PLAIN, "  ports %s", ports);
		}
		if (json_object_get(row, "comment") != NULL) {
			qfw_print(QFW_PLAIN, "  %s", qfw_json_text(row, "comment"));
		}
		qfw_newline();
	}
}

int qfw_command_blocks(const qfw_args_t *args)
{
	return qfw_reply_print(args, qfw_request_send(args, qfw_request_new(args, "blocks")),
	                       print_blocks);
}

static void print_policies(qfw_style_t style, const json_t *ids)
{
	qfw_print(style, " %s", json_array_size(ids) > 1 ? "policies" : "policy");
	for (size_t i = 0; i < json_array_size(ids); i++) {
		qfw_print(style, "%s %s", i > 0 ? "," : "",
		          json_string_value(json_array_get(ids, i)));
	}
}

static void print_order(const json_t *reply)
{
	const json_t *policies = json_object_get(reply, "policies");
	const char *target = qfw_json_text(reply, "target");
	bool adds = json_object_get(reply, "duration") != NULL;
	if (json_array_size(policies) == 0 && adds) {
		qfw_complain(0, "no policy could take the block; see 'qfirewall show'");
		return;
	}
	if (json_array_size(policies) == 0) {
		qfw_complain(0, "no block of exactly %s; 'qfirewall blocks' lists them", target);
		return;
	}
	if (adds) {
		qfw_print(QFW_PLAIN, "Blocked %s (%s) for %s in", target,
		          qfw_json_text(reply, "action"),
		          qfw_duration_text(qfw_json_integer(reply, "duration")).text);
	} else {
		qfw_print(QFW_PLAIN, "Unblocked %s in", target);
	}
	print_policies(QFW_PLAIN, policies);
	qfw_newline();
	const json_t *dry = json_object_get(reply, "dry_run_policies");
	if (json_array_size(dry) > 0) {
		qfw_print(QFW_YELLOW, "warning: dry-run is on, so nothing will be stopped in");
		print_policies(QFW_YELLOW, dry);
		qfw_newline();
	}
	if (json_is_true(json_object_get(reply, "unsaved"))) {
		qfw_print(QFW_YELLOW,
		          "warning: the state-dir cannot be written, so a restart would undo this");
		qfw_newline();
	}
}

static int send_order(const qfw_args_t *args, const char *command)
{
	json_t *request = qfw_request_new(args, command);
	qfw_request_set(request, "target", args->operands[0]);
	qfw_request_set(request, "for", args->flags[QFW_FLAG_FOR]);
	qfw_request_set(request, "action", args->flags[QFW_FLAG_ACTION]);
	qfw_request_set(request, "comment", args->flags[QFW_FLAG_COMMENT]);
	qfw_block_request_t block;
	qfw_error_t err;
	if (!qfw_block_request_read(&block, request, &err)) {
		json_decref(request);
		return qfw_complain(QFW_EXIT_USAGE, "%s", err.text);
	}
	json_t *reply = qfw_request_send(args, request);
	bool has_effect = json_array_size(json_object_get(reply, "policies")) > 0;
	return qfw_reply_print(args, reply, print_order) == QFW_EXIT_OK && has_effect ?
	               QFW_EXIT_OK :
	               QFW_EXIT_FINDING;
}

int qfw_command_block(const qfw_args_t *args)
{
	return send_order(args, "block");
}

int qfw_command_unblock(const qfw_args_t *args)
{
	return send_order(args, "unblock");
}
