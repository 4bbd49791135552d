// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/tokens.h"

#define SPACES QFW_BLANKS ",="

#define NOISE "sudo|counter|counters|log|quick|persist|const|-exist|-!|-q|-w"
#define NOISE_WITH_VALUE "comment|--comment|timeout|expires|packets|bytes|--reject-with|-t"

static qfw_slice_t next_word(const char **at)
{
	const char *start = *at + strspn(*at, SPACES);
	while (start[0] == '\\' && start[1] == '\n') {
		start += 2 + strspn(start + 2, SPACES);
	}
	if (*start == '#') {
		start = strchrnul(start, '\n');
	}
	if (*start == '"' || *start == '\'') {
		size_t length = strcspn(start + 1, *start == '"' ? "\"\n" : "'\n");
		if (start[length + 1] == *start) {
			*at = start + length + 2;
			// A mark in quotes keeps them, so as not to be taken for one.
			return length > 1 ? (qfw_slice_t){ start + 1, length } :
			                    (qfw_slice_t){ start, length + 2 };
		}
	}
	size_t length = strcspn(start, SPACES "{};#\n");
	length += length == 0 && *start != '\0';
	*at = start + length;
	return (qfw_slice_t){ start, length };
}

qfw_slice_t qfw_token_next(const char **at)
{
	for (;;) {
		qfw_slice_t word = next_word(at);
		if (word.length < 2 || qfw_is_digit(word.text[0])) {
			return word;
		}
		const char *after = *at;
		if (qfw_word_is(word, NOISE_WITH_VALUE)) {
			*at = qfw_token_is_end(next_word(&after)) ? *at : after;
		} else if (qfw_word_is(word, "-m|disabled|dynamic") &&
		           qfw_word_is(next_word(&after), "comment|no")) {
			*at = after;
		} else if (!qfw_word_is(word, NOISE)) {
			return word;
		}
	}
}
