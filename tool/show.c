// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>
#include <string.h>

#include "tool/client.h"
#include "tool/output.h"

#define ONE_LINE 72

static void print_value(const json_t *value)
{
	char *text = json_dumps(value, JSON_ENCODE_ANY);
	bool is_short = text == NULL || strlen(text) <= ONE_LINE;
	if (is_short || !json_is_array(value)) {
		qfw_print(QFW_PLAIN, " %s",
		          json_is_string(value) ? json_string_value(value) :
		          text != NULL          ? text :
		                                  "");
	}
	for (size_t i = 0; !is_short && i < json_array_size(value); i++) {
		qfw_newline();
		qfw_print(QFW_PLAIN, "    -");
		print_value(json_array_get(value, i));
	}
	free(text);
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

static void print_policies(const json_t *reply)
{
	const json_t *policies = json_object_get(reply, "policies");
	for (size_t i = 0; i < json_array_size(policies); i++) {
		const json_t *policy = json_array_get(policies, i);
		json_t *options = json_object_get(policy, "options");
		qfw_print(QFW_BOLD, "%s:", qfw_json_text(policy, "id"));
		qfw_newline();
		print_use(policy);
		if (!json_is_object(options)) {
			qfw_print(
				QFW_RED,
				"  # It could not be built, so it refuses every query. The log says why.");
			qfw_newline();
		}
		for (void *at = json_object_iter(options); at != NULL;
		     at = json_object_iter_next(options, at)) {
			qfw_print(QFW_PLAIN, "  %s:", json_object_iter_key(at));
			print_value(json_object_iter_value(at));
			qfw_newline();
		}
	}
}

int qfw_command_show(const qfw_args_t *args)
{
	return qfw_reply_print(args, qfw_request_send(args, qfw_request_new(args, "show")),
	                       print_policies);
}
