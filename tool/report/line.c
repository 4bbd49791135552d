// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/line.h"

#include <jansson.h>
#include <limits.h>
#include <string.h>

#include "lib/base/macros.h"
#include "lib/base/text.h"

#define MODULE "module 'mod-qfirewall"
#define MICROSECONDS 1000000

/*!
 * Decodes one member of a journal entry. Decoding all of them takes many times as long. A string
 * cannot imitate a key, because its quotes are escaped.
 */
static json_t *journal_member(const char *entry, const char *quoted_key)
{
	for (const char *at = entry; (at = strstr(at + 1, quoted_key)) != NULL;) {
		const char *colon = at + strlen(quoted_key);
		colon += strspn(colon, " ");
		if (strchr("{, ", at[-1]) != NULL && *colon == ':') {
			return json_loads(colon + 1, JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK,
			                  NULL);
		}
	}
	return NULL;
}

static time_t journal_time(const char *entry)
{
	json_t *stamp = journal_member(entry, "\"__REALTIME_TIMESTAMP\"");
	uint64_t time = 0;
	bool ok = json_is_string(stamp) &&
	          qfw_text_number(json_string_value(stamp), json_string_length(stamp),
	                          QFW_LAST_TIME * MICROSECONDS, &time);
	json_decref(stamp);
	return ok ? (time_t)(time / MICROSECONDS) : QFW_NO_TIME;
}

/*! Puts the message in the place of its entry, which is always longer. */
static void journal_unwrap(char *entry)
{
	json_t *message = journal_member(entry, "\"MESSAGE\"");
	char *out = stpcpy(entry, json_is_string(message) ? json_string_value(message) : "");
	// What is not printable UTF-8 comes as an array of bytes.
	for (size_t i = 0; i < json_array_size(message); i++) {
		json_int_t byte = json_integer_value(json_array_get(message, i));
		*out++ = (char)(byte > 0 && byte <= UCHAR_MAX ? byte : '?');
	}
	*out = '\0';
	json_decref(message);
}

/*! Skips a word that ends in `last`, and the space after it. */
static char *skip_word(char *text, char last)
{
	char *end = strchr(text, ' ');
	return end != NULL && end > text && end[-1] == last ? end + 1 : text;
}

static char *skip_level(char *text)
{
	static const char *const levels[] = { "notice: ", "warning: ", "info: ", "error: ",
		                              "critical: " };
	for (size_t i = 0; i < QFW_COUNT(levels); i++) {
		if (strncmp(text, levels[i], strlen(levels[i])) == 0) {
			return text + strlen(levels[i]);
		}
	}
	return text;
}

/*! Skips "host knotd[1]: ", or "knotd[1]: " as --no-hostname has it. */
static char *skip_sender(char *text)
{
	if (skip_level(text) != text) {
		return text;
	}
	char *rest = skip_word(text, ':');
	char *space = strchr(text, ' ');
	if (rest == text && space != NULL && skip_word(space + 1, ':') != space + 1) {
		return skip_word(space + 1, ':');
	}
	return rest;
}

/*! Never searches, so that text which some program only quotes is not taken for a message. */
static bool parse_message(char *text, qfw_line_t *line)
{
	text = skip_level(text);
	text = *text == '[' ? skip_word(text, ']') : text;
	if (strncmp(text, MODULE, strlen(MODULE)) != 0) {
		return false;
	}
	text += strlen(MODULE);
	char *end = strstr(text, "', ");
	if (end == NULL || (end != text && *text != '/')) {
		return false;
	}
	*end = '\0';
	line->policy = text + (end != text);
	line->message = end + strlen("', ");
	return true;
}

bool qfw_line_parse(char *text, time_t now, qfw_line_t *line)
{
	line->time = QFW_NO_TIME;
	if (*text == '{') {
		line->time = journal_time(text);
		journal_unwrap(text);
	} else {
		size_t length = qfw_stamp_read(text, now, &line->time);
		text = length > 0 ? skip_sender(text + length) : text;
	}
	// Knot's own stamp, where the journal has caught its standard output.
	text += qfw_stamp_read(text, now, &line->time);
	return parse_message(text, line);
}

char *qfw_line_field(char **message)
{
	char *end = strchrnul(*message, ' ');
	char *equals = memchr(*message, '=', (size_t)(end - *message));
	if (equals == NULL) {
		return NULL;
	}
	*message = end + (*end != '\0');
	*equals = '\0';
	*end = '\0';
	return equals + 1;
}

bool qfw_line_is_manual(const char *message)
{
	// The first of each is the real one: a name has its '=' escaped, and the comment comes
	// last.
	const char *detector = strstr(message, "detector=");
	return qfw_starts_with(detector, "detector=manual ") ||
	       (qfw_starts_with(detector, "detector=fleet ") &&
	        qfw_starts_with(strstr(detector, "comment="), "comment=\"manual on "));
}
