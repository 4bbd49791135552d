// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/output.h"

#include <langinfo.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/json.h"

#define ADDRESS_WIDTH 15

static void put_safely(FILE *stream, const char *fmt, va_list args) QFW_PRINTF(2, 0);
static void put_message(const char *level, const char *fmt, va_list args) QFW_PRINTF(2, 0);

static void put_safely(FILE *stream, const char *fmt, va_list args)
{
	char *text;
	if (vasprintf(&text, fmt, args) < 0) {
		return;
	}
	for (const unsigned char *c = (unsigned char *)text; *c != '\0'; c++) {
		// The second range is the C1 controls, in UTF-8.
		bool wide = c[0] == 0xc2 && c[1] >= 0x80 && c[1] <= 0x9f;
		c += wide;
		(void)putc(wide || *c < ' ' || *c == 0x7f ? '?' : *c, stream);
	}
	free(text);
}

void qfw_print(qfw_style_t style, const char *fmt, ...)
{
	static const int codes[] = {
		[QFW_BOLD] = 1, [QFW_DIM] = 2, [QFW_RED] = 31, [QFW_GREEN] = 32, [QFW_YELLOW] = 33
	};
	bool styled = style != QFW_PLAIN && isatty(STDOUT_FILENO) && getenv("NO_COLOR") == NULL;
	if (styled) {
		printf("\033[%dm", codes[style]);
	}
	va_list args;
	va_start(args, fmt);
	put_safely(stdout, fmt, args);
	va_end(args);
	if (styled) {
		printf("\033[0m");
	}
}

void qfw_newline(void)
{
	putchar('\n');
}

static void put_message(const char *level, const char *fmt, va_list args)
{
	(void)fflush(stdout);
	(void)fputs(level, stderr);
	put_safely(stderr, fmt, args);
	(void)putc('\n', stderr);
}

void qfw_warn(const char *fmt, ...)
{
	va_list args;
	va_start(args, fmt);
	put_message("warning: ", fmt, args);
	va_end(args);
}

int qfw_complain(int status, const char *fmt, ...)
{
	va_list args;
	va_start(args, fmt);
	put_message("error: ", fmt, args);
	va_end(args);
	return status;
}

void qfw_print_json(const json_t *value)
{
	json_dumpf(value, stdout,
	           JSON_ENSURE_ASCII | JSON_ENCODE_ANY |
	                   (isatty(STDOUT_FILENO) ? JSON_INDENT(2) : 0));
	qfw_newline();
}

void qfw_print_ranking(const char *title, const json_t *rows, json_int_t total)
{
	if (json_array_size(rows) == 0) {
		return;
	}
	qfw_newline();
	qfw_print(QFW_BOLD, "%10s %6s  %s", "queries", "share", title);
	qfw_newline();
	for (size_t i = 0; i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		json_int_t count = qfw_json_integer(row, "count");
		double share = 100.0 * (double)count / (double)QFW_MAX(QFW_MAX(total, count), 1);
		const char *trust = qfw_json_text(json_object_get(row, "trust"), "standing");
		qfw_print(QFW_PLAIN, "%10" JSON_INTEGER_FORMAT " %5.1f%%  %-*s", count, share,
		          trust[0] != '\0' ? ADDRESS_WIDTH : 0, qfw_json_text(row, "value"));
		if (trust[0] != '\0') {
			qfw_print(QFW_DIM, "  %s", trust);
		}
		qfw_newline();
	}
}

void qfw_print_overload(const json_t *defence)
{
	json_int_t capacity = qfw_json_integer(defence, "capacity");
	if (json_is_true(json_object_get(defence, "overload"))) {
		qfw_print(QFW_RED, "overload for %" JSON_INTEGER_FORMAT " s",
		          qfw_json_integer(defence, "seconds"));
	} else {
		qfw_print(QFW_GREEN, "calm");
	}
	qfw_print(QFW_PLAIN, ", %" JSON_INTEGER_FORMAT " queries a second",
	          qfw_json_integer(defence, "qps"));
	if (capacity > 0) {
		qfw_print(QFW_PLAIN, ", capacity %" JSON_INTEGER_FORMAT, capacity);
	}
	json_int_t known = qfw_json_integer(defence, "known");
	qfw_print(QFW_PLAIN, ", %" JSON_INTEGER_FORMAT " known source%s", known,
	          known == 1 ? "" : "s");
	qfw_newline();
}

void qfw_print_graph(const json_t *numbers)
{
	static const char *const bars[][9] = {
		{ "_", ".", ":", "-", "=", "+", "*", "#", "@" },
		{ " ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" },
	};
	const json_int_t top = QFW_COUNT(bars[0]) - 1;
	bool unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
	json_int_t peak = 1;
	for (size_t i = 0; i < json_array_size(numbers); i++) {
		peak = QFW_MAX(peak, json_integer_value(json_array_get(numbers, i)));
	}
	for (size_t i = 0; i < json_array_size(numbers); i++) {
		json_int_t number = QFW_MAX(json_integer_value(json_array_get(numbers, i)), 0);
		qfw_print(QFW_YELLOW, "%s", bars[unicode][(number * top + peak - 1) / peak]);
	}
}

qfw_duration_text_t qfw_duration_text(json_int_t seconds)
{
	qfw_duration_text_t out;
	int minutes = (int)(seconds / 60);
	int hours = minutes / 60;
	if (hours >= 24) {
		(void)snprintf(out.text, sizeof(out.text), "%dd%02dh", hours / 24, hours % 24);
	} else if (hours > 0) {
		(void)snprintf(out.text, sizeof(out.text), "%dh%02dm", hours, minutes % 60);
	} else {
		(void)snprintf(out.text, sizeof(out.text), "%dm%02ds", minutes,
		               (int)(seconds % 60));
	}
	return out;
}
