// SPDX-License-Identifier: GPL-3.0-or-later

#include <string.h>

#include "lib/dns/name.h"
#include "tool/client.h"
#include "tool/output.h"

static bool has_cache(const json_t *reply)
{
	return json_array_size(json_object_get(reply, "policies")) > 0;
}

static void print_flushed(const json_t *reply)
{
	if (!has_cache(reply)) {
		qfw_complain(0, "there is no cache, since no policy has 'upstream'");
		return;
	}
	json_int_t count = qfw_json_integer(reply, "removed");
	const char *name = qfw_json_text(reply, "name");
	qfw_print(QFW_PLAIN, "Removed %" JSON_INTEGER_FORMAT " answer%s", count,
	          count == 1 ? "" : "s");
	if (strcmp(name, ".") != 0) {
		qfw_print(QFW_PLAIN, " for %s and the names below it", name);
	}
	qfw_newline();
}

int qfw_command_flush(const qfw_args_t *args)
{
	const char *text = args->operand_count > 0 ? args->operands[0] : ".";
	knot_dname_storage_t name;
	qfw_error_t err;
	if (!qfw_name_parse(text, strlen(text), name)) {
		return qfw_complain(QFW_EXIT_USAGE, QFW_VALUE " is not a domain name", text);
	}
	if (qfw_name_is_doubtful(text, &err)) {
		return qfw_complain(QFW_EXIT_USAGE, "%s", err.text);
	}
	json_t *request = qfw_request_new(args, "flush");
	qfw_request_set(request, "name", text);
	json_t *reply = qfw_request_send(args, request);
	bool has_effect = has_cache(reply);
	return qfw_reply_print(args, reply, print_flushed) == QFW_EXIT_OK && has_effect ?
	               QFW_EXIT_OK :
	               QFW_EXIT_FINDING;
}
