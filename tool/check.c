// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/advice.h"
#include "tool/client.h"
#include "tool/load.h"
#include "tool/output.h"

static void print_findings(const json_t *result)
{
	const json_t *warnings = json_object_get(result, "warnings");
	if (json_object_get(result, "error") != NULL) {
		qfw_complain(0, "%s", qfw_json_text(result, "error"));
		return;
	}
	for (size_t i = 0; i < json_array_size(warnings); i++) {
		qfw_print(QFW_YELLOW, "warning: ");
		qfw_print(QFW_PLAIN, "%s", json_string_value(json_array_get(warnings, i)));
		qfw_newline();
	}
	qfw_print(QFW_PLAIN, "The policy is valid%s",
	          json_array_size(warnings) > 0 ? ", with warnings" : "");
	qfw_newline();
}

int qfw_command_check(const qfw_args_t *args)
{
	qfw_cache_t cache = { 0 };
	qfw_error_t err;
	qfw_array_t warnings = { 0 };
	qfw_policy_t *policy = qfw_policy_load(args->operands[0], &cache, &err);
	bool valid = policy != NULL && (qfw_advise(policy, &warnings) || qfw_fail_memory(&err));
	json_t *result = json_pack("{sb s[]}", "valid", valid, "warnings");
	QFW_ARRAY_EACH(const qfw_error_t, warning, &warnings) {
		json_array_append_new(json_object_get(result, "warnings"),
		                      qfw_json_string(warning->text));
	}
	qfw_json_set_text(result, "error", valid ? NULL : err.text);
	bool is_clean = qfw_reply_print(args, result, print_findings) == QFW_EXIT_OK && valid &&
	                warnings.count == 0;
	qfw_array_clear(&warnings);
	qfw_policy_free(policy);
	return is_clean ? QFW_EXIT_OK : QFW_EXIT_FINDING;
}
