// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/findings.h"

#include <stdarg.h>
#include <stdlib.h>

#include "tool/output.h"

static const char *const members[] = {
	[QFW_ADVICE] = "advice", [QFW_WARNING] = "warnings", [QFW_ERROR] = "error"
};

json_t *qfw_findings_new(void)
{
	return json_pack("{sb s[] s[]}", "valid", true, members[QFW_WARNING], members[QFW_ADVICE]);
}

void qfw_findings_add(json_t *findings, qfw_severity_t severity, const char *fmt, ...)
{
	char *text;
	va_list args;
	va_start(args, fmt);
	if (vasprintf(&text, fmt, args) < 0) {
		text = NULL;
	}
	va_end(args);
	bool is_added = severity != QFW_ERROR && text != NULL &&
	                json_array_append_new(json_object_get(findings, members[severity]),
	                                      qfw_json_string(text)) == 0;
	if (!is_added && qfw_findings_count(findings, QFW_ERROR) == 0) {
		json_object_set_new(findings, "valid", json_false());
		qfw_json_set_text(findings, members[QFW_ERROR],
		                  severity == QFW_ERROR && text != NULL ? text :
		                                                          "not enough memory");
	}
	free(text);
}

size_t qfw_findings_count(const json_t *findings, qfw_severity_t severity)
{
	return severity == QFW_ERROR ?
	               !json_is_true(json_object_get(findings, "valid")) :
	               json_array_size(json_object_get(findings, members[severity]));
}

static void print_list(const json_t *findings, qfw_severity_t severity, qfw_style_t style,
                       const char *label)
{
	const json_t *list = json_object_get(findings, members[severity]);
	for (size_t i = 0; i < json_array_size(list); i++) {
		qfw_print(style, "%s: ", label);
		qfw_print(QFW_PLAIN, "%s", json_string_value(json_array_get(list, i)));
		qfw_newline();
	}
}

void qfw_findings_print(const json_t *findings, const char *subject)
{
	if (qfw_findings_count(findings, QFW_ERROR) > 0) {
		qfw_complain(0, "%s", qfw_json_text(findings, members[QFW_ERROR]));
		return;
	}
	print_list(findings, QFW_WARNING, QFW_YELLOW, "warning");
	print_list(findings, QFW_ADVICE, QFW_BOLD, "advice");
	qfw_print(QFW_PLAIN, "The %s is valid%s", subject,
	          qfw_findings_count(findings, QFW_WARNING) > 0 ? ", with warnings" : "");
	qfw_newline();
}
