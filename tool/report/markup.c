// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/markup.h"

#include <stdarg.h>
#include <string.h>

void qfw_markup(FILE *out, const char *fmt, ...)
{
	va_list args;
	va_start(args, fmt);
	(void)vfprintf(out, fmt, args);
	va_end(args);
}

void qfw_markup_text(FILE *out, const char *tag, const char *attributes, const char *text)
{
	qfw_markup(out, "<%s%s>", tag, attributes);
	for (const unsigned char *c = (const unsigned char *)text; *c != '\0'; c++) {
		if (strchr("<>&\"'", *c) != NULL) {
			qfw_markup(out, "&#%d;", *c);
		} else {
			(void)putc(*c < ' ' || *c == 0x7f ? '?' : *c, out);
		}
	}
	qfw_markup(out, "</%s>", tag);
}

qfw_digits_t qfw_markup_digits(long long count)
{
	char plain[24];
	int length = snprintf(plain, sizeof(plain), "%lld", count);
	qfw_digits_t digits = { 0 };
	char *out = digits.text;
	for (int i = 0; i < length; i++) {
		if (i > 0 && (length - i) % 3 == 0) {
			*out++ = ',';
		}
		*out++ = plain[i];
	}
	return digits;
}
