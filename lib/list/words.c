// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/words.h"

#include <strings.h>

#include "lib/list/leftover.h"

#define PUNCTUATION QFW_BLANKS ",;|=\"'()[]{}<>"
#define LONGEST_TITLE 4096

qfw_slice_t qfw_line_next(const char **next)
{
	const char *line = *next;
	const char *end = strchrnul(line, '\n');
	*next = end + (*end != '\0');
	return qfw_slice_trimmed(line, (size_t)(end - line));
}

bool qfw_word_equal(qfw_slice_t a, qfw_slice_t b)
{
	return a.length == b.length && strncasecmp(a.text, b.text, a.length) == 0;
}

static bool is_choice(qfw_slice_t word, const char *choice, size_t length)
{
	bool has_any_start = length > 1 && choice[0] == '*';
	bool has_any_end = length > 1 && choice[length - 1] == '*';
	choice += has_any_start;
	length -= (size_t)has_any_start + has_any_end;
	if (word.length < length) {
		return false;
	}
	size_t spare = word.length - length;
	for (size_t i = has_any_end ? 0 : spare; i <= (has_any_start ? spare : 0); i++) {
		if (strncasecmp(word.text + i, choice, length) == 0) {
			return true;
		}
	}
	return false;
}

bool qfw_word_is(qfw_slice_t word, const char *choices)
{
	int initial = word.length > 0 ? word.text[0] | 0x20 : 0;
	for (;;) {
		size_t length = 0;
		while (choices[length] > ' ' && choices[length] != '|') {
			length++;
		}
		if ((choices[0] == '*' || (choices[0] | 0x20) == initial) &&
		    is_choice(word, choices, length)) {
			return true;
		}
		if (choices[length] != '|') {
			return false;
		}
		choices += length + 1;
	}
}

qfw_slice_t qfw_word_unquoted(qfw_slice_t word)
{
	bool is_quoted = word.length >= 2 && (word.text[0] == '"' || word.text[0] == '\'') &&
	                 word.text[word.length - 1] == word.text[0];
	return is_quoted ? qfw_slice_trimmed(word.text + 1, word.length - 2) : word;
}

bool qfw_word_is_opposite(qfw_slice_t word)
{
	if (word.length > 1 && word.text[0] == '!') {
		return qfw_word_is_like_address(word);
	}
	return word.length > 2 && qfw_is_letter(word.text[0]) &&
	       qfw_word_is(word, "allow|allowed|allowlist|whitelist|whitelisted|accept|permit|pass|"
	                         "nomatch|not|except|exclude|excluded|exempt|unblock");
}

bool qfw_label_is_opposite(qfw_slice_t label)
{
	return qfw_word_is(label, "*allow*|*whitelist*|*white_list*|accept*|permit*|*except*|"
	                          "*exclu*|*exempt*|ignore*|remove*|delete*|unblock*|nomatch|not|"
	                          "not_*|not-*");
}

/*! As in 192.0.2, 192.0.2.l or 2001:db8:::1, but not in a date, a time or a MAC address. */
static bool is_mistyped(qfw_slice_t word)
{
	size_t dots = 0, colons = 0, letters = 0, run = 0, longest = 0;
	bool is_hex = true;
	for (size_t i = 0; i < word.length && word.text[i] != '/'; i++) {
		char c = word.text[i];
		dots += c == '.';
		colons += c == ':';
		letters += qfw_is_letter(c);
		run = c == '.' || c == ':' ? 0 : run + 1;
		longest = QFW_MAX(longest, run);
		is_hex &= run == 0 || qfw_is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'f');
	}
	if (colons >= 2 && dots == 0) {
		return (is_hex && longest > 2) ||
		       (qfw_is_digit(word.text[0]) && memmem(word.text, word.length, "::", 2));
	}
	return colons == 0 && longest <= 3 &&
	       (letters == 0 ? dots >= 2 : letters == 1 && dots == 3);
}

bool qfw_word_is_like_address(qfw_slice_t word)
{
	return word.length > 1 && (qfw_slice_has(word, '.') || qfw_slice_has(word, ':')) &&
	       (qfw_leftover_is_address(word) || (word.text[0] != '.' && is_mistyped(word)));
}

bool qfw_words_have(qfw_slice_t text, bool (*test)(qfw_slice_t word))
{
	while (text.length > 0) {
		qfw_slice_t word = qfw_slice_next(&text, PUNCTUATION);
		if (word.length > 0 && test(word)) {
			return true;
		}
	}
	return false;
}

bool qfw_line_is_refusal(qfw_slice_t line)
{
	static const char *const phrases[] = {
		"too many",  "not found",    "rate limit",  "access denied", "bad gateway",
		"timed out", "bad request",  "try again",   "server error",  "exceeded",
		"forbidden", "unauthorized", "unavailable", "invalid",
	};
	for (size_t i = 0; i < QFW_COUNT(phrases); i++) {
		size_t length = strlen(phrases[i]);
		for (size_t at = 0; at + length <= line.length; at++) {
			if (strncasecmp(line.text + at, phrases[i], length) == 0) {
				return true;
			}
		}
	}
	return qfw_word_is(line, "error*|http/*");
}

bool qfw_line_is_title(qfw_slice_t line)
{
	if (line.length > LONGEST_TITLE || qfw_word_is(line, "<*|{*|@*") ||
	    qfw_line_is_refusal(line) || qfw_words_have(line, qfw_word_is_like_address)) {
		return false;
	}
	qfw_slice_t rest = line;
	qfw_slice_t first = qfw_word_unquoted(qfw_slice_next(&rest, QFW_BLANKS ",;|"));
	qfw_slice_t second = qfw_slice_next(&rest, QFW_BLANKS ";");
	bool is_entry = qfw_is_digit(first.text[0]) || qfw_word_is(first, "*.*|*::*") ||
	                (second.length == 0 && qfw_word_is(first, "localhost|all|any"));
	bool is_statement =
		qfw_word_is(first, "add|del|include|require|ipset|*tables|-A|-I") ||
		(qfw_word_is(first, "allow|deny") && qfw_word_is(second, "all|any|from|*.*"));
	return !is_entry && !is_statement;
}
