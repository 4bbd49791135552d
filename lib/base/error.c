// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/error.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void qfw_error_set(qfw_error_t *err, const char *fmt, ...)
{
	char text[sizeof(err->text)];
	va_list args;
	va_start(args, fmt);
	(void)vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);

	size_t i = 0;
	for (; text[i] != '\0'; i++) {
		bool control = (unsigned char)text[i] < ' ' || text[i] == '\x7f';
		err->text[i] = (char)(control ? '?' : text[i]);
	}
	err->text[i] = '\0';
}

void qfw_error_locate(qfw_error_t *err, const char *fmt, ...)
{
	char place[PATH_MAX + 64];
	va_list args;
	va_start(args, fmt);
	(void)vsnprintf(place, sizeof(place), fmt, args);
	va_end(args);

	size_t taken = strlen(err->text) + sizeof("...: ");
	if (taken >= sizeof(err->text)) {
		return;
	}
	size_t room = sizeof(err->text) - taken;
	size_t skip = strlen(place) - QFW_MIN(strlen(place), room);
	qfw_error_set(err, "%s%s: %s", skip > 0 ? "..." : "", place + skip, err->text);
}
