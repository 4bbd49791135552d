// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/domain.h"

#include "lib/list/words.h"
#include "lib/net/addr.h"

static bool is_ascii(char c)
{
	return (unsigned char)c <= '\x7f';
}

static bool is_usual(char c)
{
	return qfw_is_letter(c) || qfw_is_digit(c) || c == '-' || c == '_';
}

static const char *character_problem(qfw_slice_t text, char c)
{
	qfw_addr_t addr;
	qfw_slice_t rest = text;
	qfw_slice_t head = qfw_slice_next(&rest, "/");
	if (qfw_addr_parse(head.text, head.length, &addr)) {
		return "an IP address, not a name";
	}
	if (qfw_slice_has(text, '/')) {
		return "a URL, not a name; a name server sees only the host";
	}
	if (c == '*') {
		return "a wildcard can only be the whole first label, as in *.example.com";
	}
	return is_ascii(c) ? "not a domain name" :
	                     "it has a character outside ASCII; write the name in its xn-- form";
}

/*! Returns what is wrong, or NULL. */
static const char *convert(qfw_slice_t text, knot_dname_t *name)
{
	if (text.length + 2 > KNOT_DNAME_MAXLEN) {
		return "too long for a domain name";
	}
	size_t start = 0;
	bool is_number = true;
	for (size_t i = 0; i <= text.length; i++) {
		if (i < text.length && text.text[i] != '.') {
			char c = text.text[i];
			if (!is_usual(c)) {
				return character_problem(text, c);
			}
			is_number = (is_number || i == start) && qfw_is_digit(c);
			name[i + 1] = (uint8_t)(qfw_is_letter(c) ? c | 0x20 : c);
		} else if (i == start || i - start > KNOT_DNAME_MAXLABELLEN) {
			return "a label must have from 1 to 63 characters";
		} else {
			name[start] = (uint8_t)(i - start);
			start = i + 1;
		}
	}
	name[start] = 0;
	return is_number ? "an IP address or a number, not a name" : NULL;
}

bool qfw_domain_parse(qfw_slice_t text, knot_dname_t *name, qfw_error_t *err)
{
	qfw_slice_t rest = text;
	size_t star = rest.length > 0 && rest.text[0] == '*';
	if (rest.length == star || rest.text[star] == '.') {
		size_t skipped = QFW_MIN(star + 1, rest.length);
		rest = (qfw_slice_t){ rest.text + skipped, rest.length - skipped };
	}
	rest.length -= rest.length > 0 && rest.text[rest.length - 1] == '.';
	const char *problem = text.length == 0 ? "a name is missing" :
	                      rest.length == 0 ? "this is the root, which would match every name" :
	                                         convert(rest, name);
	return problem == NULL || qfw_fail(err, QFW_SLICE ": %s", QFW_SHOWN(text), problem);
}

bool qfw_word_is_like_domain(qfw_slice_t word)
{
	word.length -= word.length > 0 && word.text[word.length - 1] == '.';
	const char *dot = memrchr(word.text, '.', word.length);
	if (dot == NULL || word.text + word.length - dot < 3 ||
	    (!qfw_is_letter(dot[1]) && is_ascii(dot[1]))) {
		return false;
	}
	for (size_t i = 0; i < word.length; i++) {
		char c = word.text[i];
		if (!is_usual(c) && c != '.' && c != '*' && is_ascii(c)) {
			return false;
		}
	}
	return true;
}
