// SPDX-License-Identifier: GPL-3.0-or-later

/*! Small pieces of reading what people type. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

static inline bool qfw_is_digit(int c)
{
	return c >= '0' && c <= '9';
}

static inline bool qfw_is_letter(int c)
{
	return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static inline bool qfw_is_space(int c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

/*! `text` may be NULL. */
static inline bool qfw_starts_with(const char *text, const char *start)
{
	return text != NULL && strncmp(text, start, strlen(start)) == 0;
}

/*! Returns what follows a prefix in any letter case, or the whole text if it has no such prefix. */
static inline const char *qfw_text_without(const char *prefix, const char *text)
{
	return text + (strncasecmp(text, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0);
}

/*! Narrows a piece of text to leave out white space at both ends, no-break spaces too. */
void qfw_text_trim(const char **text, size_t *length);

/*! A piece of a longer text. */
typedef struct {
	const char *text;
	size_t length;
} qfw_slice_t;

static inline qfw_slice_t qfw_slice_trimmed(const char *text, size_t length)
{
	qfw_text_trim(&text, &length);
	return (qfw_slice_t){ text, length };
}

/*! Takes what comes before the first of the `separators` off `rest`. Both come out trimmed. */
qfw_slice_t qfw_slice_next(qfw_slice_t *rest, const char *separators);

/*! Reads decimal digits and nothing else. Fails above `max`. */
bool qfw_text_number(const char *text, size_t length, uint64_t max, uint64_t *number);

/*! The same, or hexadecimal digits after "0x". */
bool qfw_text_integer(const char *text, size_t length, uint64_t max, uint64_t *number);

/*! Tells if a text starts with a scheme and "://". */
bool qfw_text_is_url(const char *text);

static inline int qfw_name_fold(char c)
{
	if (c == '_') {
		return '-';
	}
	return qfw_is_letter(c) ? c | 0x20 : c;
}

/*! Compares two names, taking letter case as equal and `_` as `-`. */
bool qfw_name_equal(const char *a, const char *b);
