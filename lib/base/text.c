// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/text.h"

#include <string.h>

#define NO_BREAK_SPACE "\xc2\xa0"

void qfw_text_trim(const char **text, size_t *length)
{
	const char *start = *text;
	const char *end = start + *length;
	while (start < end) {
		if (qfw_is_space(*start)) {
			start++;
		} else if (qfw_is_space(end[-1])) {
			end--;
		} else if (end - start >= 2 && memcmp(start, NO_BREAK_SPACE, 2) == 0) {
			start += 2;
		} else if (end - start >= 2 && memcmp(end - 2, NO_BREAK_SPACE, 2) == 0) {
			end -= 2;
		} else {
			break;
		}
	}
	*text = start;
	*length = (size_t)(end - start);
}

qfw_slice_t qfw_slice_next(qfw_slice_t *rest, const char *separators)
{
	const char *text = rest->text;
	size_t length = 0;
	while (length < rest->length && strchr(separators, text[length]) == NULL) {
		length++;
	}
	size_t taken = length + (length < rest->length);
	*rest = qfw_slice_trimmed(text + taken, rest->length - taken);
	return qfw_slice_trimmed(text, length);
}

bool qfw_text_number(const char *text, size_t length, uint64_t max, uint64_t *number)
{
	uint64_t value = 0;
	for (size_t i = 0; i < length; i++) {
		if (!qfw_is_digit(text[i]) || __builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, text[i] - '0', &value)) {
			return false;
		}
	}
	*number = value;
	return length > 0 && value <= max;
}

bool qfw_text_integer(const char *text, size_t length, uint64_t max, uint64_t *number)
{
	if (length < 3 || text[0] != '0' || (text[1] | 0x20) != 'x') {
		return qfw_text_number(text, length, max, number);
	}
	*number = 0;
	for (size_t i = 2; i < length; i++) {
		int digit = qfw_is_digit(text[i]) ? text[i] - '0' : (text[i] | 0x20) - 'a' + 10;
		if ((!qfw_is_digit(text[i]) && !qfw_is_letter(text[i])) || digit > 0xf ||
		    *number > max / 16) {
			return false;
		}
		*number = *number * 16 + (unsigned)digit;
	}
	return *number <= max;
}

bool qfw_text_is_url(const char *text)
{
	const char *end = text;
	while (qfw_is_letter(*end) || qfw_is_digit(*end) || *end == '+' || *end == '-') {
		end++;
	}
	return qfw_is_letter(*text) && strncmp(end, "://", 3) == 0;
}

bool qfw_name_equal(const char *a, const char *b)
{
	while (*a != '\0' && qfw_name_fold(*a) == qfw_name_fold(*b)) {
		a++;
		b++;
	}
	return *a == '\0' && *b == '\0';
}
