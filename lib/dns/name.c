// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/dns/name.h"

#include <string.h>

#include "lib/base/text.h"

#define BLANKS " \t"
#define ELLIPSIS "..."
#define ESCAPE_LENGTH 4

static bool is_usual(uint8_t byte)
{
	return qfw_is_letter(byte) || qfw_is_digit(byte) || byte == '-' || byte == '_' ||
	       byte == '/';
}

static char *put_byte(char *out, uint8_t byte)
{
	if (is_usual(byte) || byte == '*') {
		*out++ = (char)byte;
		return out;
	}
	*out++ = '\\';
	*out++ = (char)('0' + byte / 100);
	*out++ = (char)('0' + byte / 10 % 10);
	*out++ = (char)('0' + byte % 10);
	return out;
}

size_t qfw_name_text(const knot_dname_t *name, char *out, size_t size)
{
	char whole[KNOT_DNAME_MAXLEN * ESCAPE_LENGTH] = "";
	char *end = whole;
	for (const uint8_t *label = name; *label != 0; label += *label + 1) {
		for (unsigned i = 1; i <= *label; i++) {
			end = put_byte(end, label[i]);
		}
		*end++ = '.';
	}
	if (end == whole) {
		*end++ = '.';
	}

	const char *start = whole;
	char *next = out;
	if ((size_t)(end - start) >= size) {
		while ((size_t)(end - start) + sizeof(ELLIPSIS) > size) {
			start += *start == '\\' ? ESCAPE_LENGTH : 1;
		}
		next = stpcpy(next, ELLIPSIS);
	}
	next = mempcpy(next, start, (size_t)(end - start));
	*next = '\0';
	return (size_t)(next - out);
}

bool qfw_name_parse(const char *text, size_t length, knot_dname_t *name)
{
	knot_dname_txt_storage_t copy;
	if (length == 0 || length >= sizeof(copy) || memchr(text, '\0', length) != NULL) {
		return false;
	}
	*(char *)mempcpy(copy, text, length) = '\0';
	// libknot would take ".example" as "example".
	if ((copy[0] == '.' && length > 1) ||
	    knot_dname_from_str(name, copy, KNOT_DNAME_MAXLEN) == NULL) {
		return false;
	}
	knot_dname_to_lower(name);
	return true;
}

bool qfw_name_is_doubtful(const char *text, qfw_error_t *why)
{
	for (const char *c = text + strspn(text, BLANKS); c[strspn(c, BLANKS)] != '\0'; c++) {
		if (*c == '\\' && c[1] != '\0') {
			c++;
		} else if (*c != '.' && !is_usual((uint8_t)*c)) {
			qfw_error_set(why,
			              QFW_VALUE
			              " is read as one name, in which '%c' stands for itself; "
			              "if that is meant, write \\%03u",
			              text, (uint8_t)*c > '~' ? '?' : *c, (uint8_t)*c);
			return true;
		}
	}
	return false;
}

bool qfw_name_under(const knot_dname_t *name, const knot_dname_t *domain)
{
	size_t size = qfw_name_size(name);
	size_t wanted = qfw_name_size(domain);
	while (size > wanted) {
		size -= *name + 1U;
		name += *name + 1;
	}
	return size == wanted && memcmp(name, domain, size) == 0;
}
