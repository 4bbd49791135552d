// SPDX-License-Identifier: GPL-3.0-or-later

/*! Addresses in text. Each line goes to the first reader that knows its form. */

#include "lib/list/filters.h"
#include "lib/list/plain.h"
#include "lib/list/rows.h"

typedef struct {
	qfw_list_reading_t *reading;
	const char *next;
	bool has_part;
	bool has_labels; /*!< A line has had a name and a colon before its entry. */
	qfw_plain_t plain;
	qfw_rows_t rows;
	qfw_filters_t filters;
} reader_t;

/*! To pf and BIND, a '!' before an address is a negation. */
static bool is_comment(qfw_slice_t line)
{
	if (line.text[0] != '!') {
		return line.text[0] == '/' && line.text[1] == '/';
	}
	qfw_slice_t rest = qfw_slice_trimmed(line.text + 1, line.length - 1);
	return !qfw_words_have(qfw_slice_next(&rest, QFW_BLANKS), qfw_word_is_like_address);
}

/*! P2P's "name:first-last". A single address after a colon may be that of a refused client. */
static qfw_line_result_t read_labelled(reader_t *reader, qfw_slice_t line)
{
	const char *colon = memrchr(line.text, ':', line.length);
	if (colon == NULL) {
		return QFW_LINE_OTHER;
	}
	qfw_slice_t label = qfw_slice_trimmed(line.text, (size_t)(colon - line.text));
	qfw_slice_t text =
		qfw_slice_trimmed(colon + 1, (size_t)(line.text + line.length - colon - 1));
	qfw_list_entry_t entry;
	if (!qfw_slice_has(text, '.') ||
	    !qfw_list_entry_parse(text, &entry, reader->reading->err) || entry.is_bare ||
	    (!reader->has_labels && qfw_words_have(label, qfw_word_is_like_address))) {
		return QFW_LINE_OTHER;
	}
	reader->has_labels = true;
	// The names in P2P lists are any text, but a network has a label that someone typed.
	bool is_opposite = qfw_slice_has(text, '/') ? qfw_words_have(label, qfw_word_is_opposite) :
	                                              qfw_word_is_opposite(label);
	return qfw_line_result(is_opposite ? qfw_reading_opposite(reader->reading, line) :
	                                     qfw_reading_add(reader->reading, entry.range));
}

static qfw_line_result_t read_statement(reader_t *reader, qfw_slice_t line)
{
	return qfw_is_digit(line.text[0]) ?
	               QFW_LINE_OTHER :
	               qfw_filters_read(&reader->filters, reader->reading, line, &reader->next);
}

/*! What is left is a title, an entry with a remark, or wrong. */
static bool read_rest(reader_t *reader, qfw_slice_t line)
{
	qfw_list_reading_t *reading = reader->reading;
	if (line.text[0] == '<') {
		return qfw_fail(reading->err, QFW_LIST_IS_HTML);
	}
	if (!reader->filters.has_read && qfw_heading_add(&reader->rows.heading, reading, line)) {
		return true;
	}
	qfw_slice_t rest = line;
	qfw_slice_t first = qfw_slice_next(&rest, QFW_BLANKS);
	if (line.text[0] == '!' ||
	    (rest.length > 0 && !qfw_words_have(first, qfw_word_is_like_address))) {
		return qfw_filters_refuse(reading, line);
	}
	if (reader->has_part) {
		return qfw_fail(reading->err,
		                QFW_SLICE ": no column has an address, network or range",
		                QFW_SHOWN(line));
	}
	return qfw_plain_read_typed(&reader->plain);
}

static bool read_line(reader_t *reader)
{
	qfw_list_reading_t *reading = reader->reading;
	qfw_plain_t *plain = &reader->plain;
	qfw_rows_t *rows = &reader->rows;
	if (reading->count == 0 && !reader->has_part && qfw_plain_header(plain)) {
		return true;
	}
	bool is_row_first = reader->has_part || qfw_rows_come_first(rows, reading);
	qfw_line_result_t result =
		is_row_first || plain->text.length == 0 ? QFW_LINE_OTHER : qfw_plain_read(plain);
	if (result != QFW_LINE_OTHER) {
		return result == QFW_LINE_READ;
	}
	qfw_slice_t line = qfw_slice_trimmed(plain->line.text, plain->line.length);
	if (plain->text.length == 0 || is_comment(line)) {
		qfw_heading_comment(&rows->heading, reading, line);
		return true;
	}
	if (rows->heading.last.length > 0 && qfw_word_equal(rows->heading.last, line)) {
		return true;
	}
	if (rows->columns.delimiter == '\0') {
		result = read_statement(reader, line);
	}
	if (result == QFW_LINE_OTHER && !qfw_reading_check_length(reading, line)) {
		return false;
	}
	if (result == QFW_LINE_OTHER && !reader->has_part && rows->columns.delimiter == '\0') {
		result = read_labelled(reader, line);
	}
	if (result == QFW_LINE_OTHER && !reader->filters.has_read) {
		result = qfw_rows_read(rows, reading, line);
	}
	if (result == QFW_LINE_OTHER && is_row_first && !reader->has_part) {
		result = qfw_plain_read(plain);
	}
	return result == QFW_LINE_OTHER ? read_rest(reader, line) : result == QFW_LINE_READ;
}

bool qfw_list_read_lines(qfw_list_reading_t *reading)
{
	reader_t reader = { .reading = reading,
		            .next = reading->file->data,
		            .has_part = qfw_pick_count(&reading->pick) > 0,
		            .plain.reading = reading };
	while (*reader.next != '\0') {
		const char *line = reading->at = reader.next;
		const char *tail = line + strcspn(line, "#;\n");
		const char *end = strchrnul(tail, '\n');
		reader.next = end + (*end != '\0');
		reader.plain.line = (qfw_slice_t){ line, (size_t)(end - line) };
		reader.plain.text = qfw_slice_trimmed(line, (size_t)(tail - line));
		reader.plain.tail = (qfw_slice_t){ tail, (size_t)(end - tail) };
		if (!read_line(&reader)) {
			return false;
		}
	}
	return qfw_filters_finish(&reader.filters, reading) &&
	       qfw_columns_finish(&reader.rows.columns, reading, &reader.rows.heading);
}
