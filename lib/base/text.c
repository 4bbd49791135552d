// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/text.h"

#include <string.h>

#include "lib/base/macros.h"

#define NO_BREAK_SPACE "\xc2\xa0"
#define NAME_COMPARED 64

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

static int fold(char c)
{
	if (c == '_') {
		return '-';
	}
	return qfw_is_letter(c) ? c | 0x20 : c;
}

bool qfw_name_equal(const char *a, const char *b)
{
	while (*a != '\0' && fold(*a) == fold(*b)) {
		a++;
		b++;
	}
	return *a == '\0' && *b == '\0';
}

static size_t edit_distance(const char *a, const char *b)
{
	size_t a_length = strnlen(a, NAME_COMPARED);
	size_t b_length = strnlen(b, NAME_COMPARED);
	size_t row[NAME_COMPARED + 1] = { 0 };
	for (size_t j = 0; j <= b_length; j++) {
		row[j] = j;
	}
	for (size_t i = 0; i < a_length; i++) {
		size_t diagonal = row[0]++;
		for (size_t j = 0; j < b_length; j++) {
			size_t replace = diagonal + (fold(a[i]) != fold(b[j]));
			size_t insert = QFW_MIN(row[j], row[j + 1]) + 1;
			diagonal = row[j + 1];
			row[j + 1] = QFW_MIN(replace, insert);
		}
	}
	return row[b_length];
}

void qfw_nearest_offer(qfw_nearest_t *nearest, const char *name)
{
	size_t distance = edit_distance(nearest->wrong, name);
	if (nearest->name == NULL || distance < nearest->distance) {
		nearest->name = name;
		nearest->distance = distance;
	}
}
