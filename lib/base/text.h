// SPDX-License-Identifier: GPL-3.0-or-later

/*! Small pieces of reading what people type. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/*! Narrows a piece of text to leave out white space at both ends, no-break spaces too. */
void qfw_text_trim(const char **text, size_t *length);

/*! Reads decimal digits and nothing else. Fails above `max`. */
bool qfw_text_number(const char *text, size_t length, uint64_t max, uint64_t *number);

/*! The same, or hexadecimal digits after "0x". */
bool qfw_text_integer(const char *text, size_t length, uint64_t max, uint64_t *number);

/*! Compares two names, taking letter case as equal and `_` as `-`. */
bool qfw_name_equal(const char *a, const char *b);

/*! The search for the valid name that is most like a wrong one. Set `wrong`, zero the rest. */
typedef struct {
	const char *wrong;
	const char *name; /*!< The best so far. */
	size_t distance;
} qfw_nearest_t;

void qfw_nearest_offer(qfw_nearest_t *nearest, const char *name);
