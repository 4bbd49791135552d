// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/news.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/text.h"

/*! libcurl's messages differ in their "after 3 ms". */
static bool differs_in_words(const char *a, const char *b)
{
	for (;; a++, b++) {
		a += strspn(a, "0123456789");
		b += strspn(b, "0123456789");
		if (*a != *b || *a == '\0') {
			return *a != *b;
		}
	}
}

void qfw_news_tell(qfw_error_t *last, const char *fmt, ...)
{
	char text[sizeof(last->text)];
	va_list args;
	va_start(args, fmt);
	(void)vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	qfw_error_t line;
	qfw_error_set(&line, "%s", text);
	if (differs_in_words(line.text, last->text)) {
		(void)fprintf(stderr, "%s\n", line.text);
	}
	*last = line;
}
