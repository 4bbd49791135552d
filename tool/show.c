// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>
#include <string.h>

#include "tool/client.h"
#include "tool/output.h"

#define ONE_LINE 72

static void print_file(const json_t *file)
{
	qfw_print(QFW_PLAIN, " %s", qfw_json_text(file, "path"));
	qfw_print(QFW_DIM, "  # ");
	if (json_object_get(file, "entries") != NULL) {
		qfw_print(QFW_DIM, "%" JSON_INTEGER_FORMAT " entries, ",
		          qfw_json_integer(file, "entries"));
	}
	qfw_print(QFW_DIM, "%" JSON_INTEGER_FORMAT " bytes, digest %s",
	          qfw_json_integer(file, "bytes"), qfw_json_text(file, "digest"));
}

static bool is_file(const json_t *value)
{
	return json_is_integer(json_object_get(value, "bytes"));
}

/*! Goes on from a key or a dash that is at `indent`. */
static void print_value(json_t *value, int indent, bool is_item)
{
	char *text = json_dumps(value, JSON_ENCODE_ANY);
	bool is_long =
		text != NULL && (strlen(text) > ONE_LINE || is_file(json_array_get(value, 0)));
	if (is_file(value)) {
		print_file(value);
	} else if (json_is_boolean(value)) {
		qfw_print(QFW_PLAIN, " %s", json_is_true(value) ? "on" : "off");
	} else if (json_is_string(value)) {
		qfw_print(QFW_PLAIN, " %s", json_string_value(value));
	} else if (!is_long) {
		qfw_print(QFW_PLAIN, " %s", text != NULL ? text : "");
	}
	free(text);
	if (!is_long || is_file(value)) {
		return;
	}
	for (size_t i = 0; i < json_array_size(value); i++) {
		qfw_newline();
		qfw_print(QFW_PLAIN, "%*s-", indent + 2, "");
		print_value(json_array_get(value, i), indent + 2, true);
	}
	for (void *at = json_object_iter(value); at != NULL;
	     at = json_object_iter_next(value, at)) {
		bool follows_dash = is_item && at == json_object_iter(value);
		if (!follows_dash) {
			qfw_newline();
		}
		qfw_print(QFW_PLAIN, "%*s%s:", follows_dash ? 1 : indent + 2, "",
		          json_object_iter_key(at));
		print_value(json_object_iter_value(at), indent + 2, false);
	}
}

static void print_use(const json_t *policy)
{
	const json_t *zones = json_object_get(policy, "zones");
	json_int_t more =
		qfw_json_integer(policy, "zone_count") - (json_int_t)json_array_size(zones);
	bool is_global = json_is_true(json_object_get(policy, "global"));
	qfw_print(QFW_DIM, "  # %s", is_global ? "global" : "for");
	for (size_t i = 0; i < json_array_size(zones); i++) {
		qfw_print(QFW_DIM, "%s %s", is_global && i == 0 ? ", and for" : "",
		          json_string_value(json_array_get(zones, i)));
	}
	if (more > 0) {
		qfw_print(QFW_DIM, " and %" JSON_INTEGER_FORMAT " more", more);
	}
	qfw_newline();

	const json_t *changed = json_object_get(policy, "changed");
	const char *user = qfw_json_text(changed, "user");
	if (json_is_object(changed)) {
		qfw_print(QFW_DIM, "  # changed %s by %s%s%s", qfw_json_text(changed, "time"),
		          qfw_json_text(changed, "who"), user[0] != '\0' ? ", user " : "", user);
		qfw_newline();
	}
}

static void print_sync(const json_t *sync)
{
	bool is_up = json_is_true(json_object_get(sync, "connected"));
	qfw_print(is_up ? QFW_DIM : QFW_RED,
	          "  # sync %s, %" JSON_INTEGER_FORMAT " sent, %" JSON_INTEGER_FORMAT
	          " received, %" JSON_INTEGER_FORMAT " dropped",
	          is_up ? "connected" : "disconnected", qfw_json_integer(sync, "sent"),
	          qfw_json_integer(sync, "received"),
	          qfw_json_integer(sync, "malformed") + qfw_json_integer(sync, "oversized") +
	                  qfw_json_integer(sync, "overflowed"));
	qfw_newline();
}

static void print_policies(const json_t *reply)
{
	const json_t *policies = json_object_get(reply, "policies");
	for (size_t i = 0; i < json_array_size(policies); i++) {
		const json_t *policy = json_array_get(policies, i);
		json_t *options = json_object_get(policy, "options");
		qfw_print(QFW_BOLD, "%s:", qfw_json_text(policy, "id"));
		qfw_newline();
		print_use(policy);
		if (json_object_get(policy, "sync") != NULL) {
			print_sync(json_object_get(policy, "sync"));
		}
		if (!json_is_object(options)) {
			qfw_print(
				QFW_RED,
				"  # It could not be built, so it refuses every query. The log says why.");
			qfw_newline();
		}
		for (void *at = json_object_iter(options); at != NULL;
		     at = json_object_iter_next(options, at)) {
			qfw_print(QFW_PLAIN, "  %s:", json_object_iter_key(at));
			print_value(json_object_iter_value(at), 2, false);
			qfw_newline();
		}
	}
}

int qfw_command_show(const qfw_args_t *args)
{
	return qfw_reply_print(args, qfw_request_send(args, qfw_request_new(args, "show")),
	                       print_policies);
}
