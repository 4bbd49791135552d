// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/filters.h"

#include "lib/list/statement.h"

/*! Two sets may be a list and its exceptions. One for each family is usual, though. */
static bool add_entry(qfw_filters_t *filters, qfw_list_reading_t *reading, qfw_slice_t token)
{
	const qfw_pick_t *pick = &reading->pick;
	qfw_slice_t set = filters->set.length > 0 ? filters->set : qfw_slice_of("");
	if (set.length > 2 && set.text[0] == '<') {
		set = (qfw_slice_t){ set.text + 1, set.length - 2 };
	}
	for (size_t i = 0; i < qfw_pick_count(pick); i++) {
		if (i < pick->column_count || !qfw_word_is(pick->selectors[i].name, "set")) {
			return qfw_fail(reading->err, "a filter's configuration has no columns; "
			                              "it takes only 'where: {set: NAME}'");
		}
		if (!qfw_selector_accepts(&pick->selectors[i], set)) {
			return true;
		}
	}
	qfw_list_entry_t entry;
	if (token.text[0] == '!') {
		return qfw_reading_opposite(reading, token);
	}
	if (!qfw_list_entry_unwrap(token, &entry, reading->err)) {
		return false;
	}
	qfw_slice_t *earlier = &filters->sets[qfw_range_is_v4(entry.range)];
	if (pick->condition_count == 0 && earlier->length > 0 && set.length > 0 &&
	    !qfw_word_equal(*earlier, set)) {
		return qfw_fail(reading->err,
		                "the set " QFW_SLICE " could be more of " QFW_SLICE ", or another "
		                "list; in a named list, choose with 'where: {set: NAME}'",
		                QFW_SHOWN(set), QFW_SHOWN(*earlier));
	}
	*earlier = set.length > 0 ? set : *earlier;
	return qfw_reading_add(reading, entry.range);
}

static bool apply(qfw_filters_t *filters, qfw_list_reading_t *reading, const qfw_statement_t *match)
{
	filters->has_read = true;
	filters->set = match->set.length > 0 ? match->set : filters->set;
	if (match->opens_block && filters->depth++ == 0) {
		filters->opening = reading->at;
	}
	for (const char *at = match->entries; at != NULL && at < match->entries_end;) {
		qfw_slice_t token = qfw_token_next(&at);
		if (qfw_token_is(token, '\0')) {
			break;
		}
		if (!qfw_token_is_end(token) && !qfw_token_is(token, '{')) {
			reading->at = token.text;
			if (!add_entry(filters, reading, token)) {
				return false;
			}
		}
	}
	if (match->entries != NULL && qfw_token_is(qfw_token_peek(match->entries), '{') &&
	    match->entries_end[-1] != '}') {
		filters->opening = filters->depth++ == 0 ? match->entries : filters->opening;
	}
	if (!match->opens_block && match->set.length > 0) {
		filters->set.length = 0;
	}
	return true;
}

qfw_line_result_t qfw_filters_read(qfw_filters_t *filters, qfw_list_reading_t *reading,
                                   qfw_slice_t line, const char **next)
{
	// The names of tables in iptables-save have the form of a wildcard.
	if (line.text[0] == '*' &&
	    qfw_word_is((qfw_slice_t){ line.text + 1, line.length - 1 }, "filter|raw|mangle|nat")) {
		return QFW_LINE_READ;
	}
	if (line.text[strcspn(line.text, QFW_BLANKS ",\n")] == ',') {
		return QFW_LINE_OTHER;
	}
	for (const char *at = line.text;;) {
		const char *after = at;
		qfw_slice_t token = qfw_token_next(&after);
		qfw_statement_t match;
		if (at > line.text && (qfw_token_is(token, '\n') || qfw_token_is(token, '\0'))) {
			*next = after;
			return QFW_LINE_READ;
		}
		if (qfw_token_is(token, '}') && filters->depth > 0) {
			filters->depth--;
			filters->set.length = 0;
			at = after;
		} else if (qfw_token_is(token, ';') && at > line.text) {
			at = after;
		} else if (qfw_statement_match(at, filters->depth > 0, &filters->form, &match)) {
			if (!apply(filters, reading, &match)) {
				return QFW_LINE_STOP;
			}
			at = match.at;
		} else if (at == line.text) {
			return QFW_LINE_OTHER;
		} else {
			reading->at = token.text;
			return qfw_line_result(qfw_filters_refuse(reading, qfw_line_next(&at)));
		}
	}
}

bool qfw_filters_refuse(qfw_list_reading_t *reading, qfw_slice_t line)
{
	if (qfw_words_have(line, qfw_word_is_opposite) || qfw_slice_has(line, '!')) {
		return qfw_reading_opposite(reading, line);
	}
	return qfw_fail(reading->err,
	                QFW_SLICE ": not an address, network or range, nor a statement that lists "
	                          "sources or refuses all that they send",
	                QFW_SHOWN(line));
}

bool qfw_filters_finish(const qfw_filters_t *filters, qfw_list_reading_t *reading)
{
	reading->at = filters->opening;
	return filters->depth == 0 ||
	       qfw_fail(reading->err, "a '{' is not closed; is the file cut off?");
}
