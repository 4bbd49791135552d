// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/columns.h"

#include <stdio.h>

/*! A title, a line under it, a header, and a line under that. */
#define MOST_TITLES 4

static bool is_delimiter(char c, char delimiter)
{
	return delimiter == ' ' ? qfw_is_space(c) : c == delimiter;
}

/*! Returns what follows the closing quote, or NULL. Two quotes in a row stand for one. */
static const char *skip_quoted(const char *at, const char *end)
{
	do {
		at = memchr(at + 1, '"', (size_t)(end - at - 1));
	} while (at != NULL && ++at < end && *at == '"');
	return at;
}

static bool is_comment(const char *at, const char *end)
{
	return end - at > 1 && qfw_is_space(at[0]) &&
	       ((at[1] == '#' && !qfw_is_digit(at[2])) || (at[1] == '/' && at[2] == '/'));
}

void qfw_row_split(qfw_row_t *row, qfw_slice_t line, char delimiter, size_t width)
{
	row->line = line;
	row->delimiter = delimiter;
	row->is_open = false;
	row->count = 0;
	const char *end = line.text + line.length;
	const char *last = memrchr(line.text, delimiter, line.length);
	for (const char *at = line.text; row->count < QFW_COUNT(row->cells); at++) {
		while (at < end && (*at == ' ' || (*at == '\t' && delimiter != '\t')) &&
		       !is_comment(at, end)) {
			at++;
		}
		const char *start = at;
		if (at < end && *at == '"') {
			const char *after = skip_quoted(at, end);
			row->is_open |= after == NULL;
			at = after != NULL ? after : at;
		}
		bool may_end =
			delimiter == ' ' || row->count + 1 >= width || last == NULL || at > last;
		while (at < end && !is_delimiter(*at, delimiter) &&
		       !(may_end && is_comment(at, end))) {
			at++;
		}
		row->cells[row->count++] =
			qfw_word_unquoted(qfw_slice_trimmed(start, (size_t)(at - start)));
		if (at == end || (may_end && is_comment(at, end))) {
			return;
		}
	}
}

bool qfw_row_detect(qfw_row_t *row, qfw_slice_t line, const char *delimiters,
                    bool (*is_entry)(qfw_slice_t cell))
{
	for (const char *delimiter = delimiters; *delimiter != '\0'; delimiter++) {
		if (*delimiter != ' ' && !qfw_slice_has(line, *delimiter)) {
			continue;
		}
		qfw_row_split(row, line, *delimiter, 0);
		for (size_t i = 0; i < row->count && (row->count > 1 || *delimiter == ' '); i++) {
			if (is_entry(row->cells[i])) {
				return true;
			}
		}
	}
	return false;
}

bool qfw_heading_add(qfw_heading_t *heading, const qfw_list_reading_t *reading, qfw_slice_t line)
{
	// Files joined with cat repeat their header.
	if (heading->last.length > 0 && qfw_word_equal(heading->last, line)) {
		return true;
	}
	if (reading->count > 0 || heading->count == MOST_TITLES || !qfw_line_is_title(line)) {
		return false;
	}
	heading->first = heading->count++ == 0 ? line : heading->first;
	heading->last = strspn(line.text, "-=+| \t") < line.length ? line : heading->last;
	return true;
}

void qfw_heading_comment(qfw_heading_t *heading, const qfw_list_reading_t *reading,
                         qfw_slice_t line)
{
	size_t marks = reading->count == 0 ? strspn(line.text, "#;!/ \t") : line.length;
	if (marks < line.length) {
		heading->comment = (qfw_slice_t){ line.text + marks, line.length - marks };
	}
}

static size_t number_of(const qfw_columns_t *columns, qfw_slice_t name)
{
	for (size_t i = 0; i < columns->header.count; i++) {
		if (qfw_word_equal(columns->header.cells[i], name)) {
			return i + 1;
		}
	}
	qfw_slice_t known = qfw_slice_of(columns->known != NULL ? columns->known : "");
	for (size_t number = 1; known.length > 0; number++) {
		if (qfw_word_is(name, qfw_slice_next(&known, " ").text)) {
			return number;
		}
	}
	return 0;
}

static bool fail_missing(const qfw_columns_t *columns, const qfw_selector_t *selector,
                         qfw_error_t *err)
{
	qfw_labels_t labels = { 0 };
	for (size_t i = 0; i < columns->header.count; i++) {
		qfw_labels_add(&labels, columns->header.cells[i]);
	}
	qfw_slice_t known = qfw_slice_of(columns->known != NULL ? columns->known : "");
	while (known.length > 0) {
		qfw_slice_t choices = qfw_slice_next(&known, " ");
		qfw_labels_add(&labels, qfw_slice_next(&choices, "|"));
	}
	if (labels.text[0] == '\0') {
		(void)snprintf(labels.text, sizeof(labels.text), "columns 1 to %zu, and no header",
		               columns->widest);
	}
	return qfw_selector_fail_missing(selector, "column", &labels, err);
}

bool qfw_columns_start(qfw_columns_t *columns, qfw_list_reading_t *reading, const qfw_row_t *row,
                       const qfw_heading_t *heading)
{
	columns->delimiter = row->delimiter;
	columns->width = columns->widest = row->count;
	qfw_row_t *header = &columns->header;
	if (heading->last.length > 0) {
		qfw_row_split(header, heading->last, row->delimiter, row->count);
	} else if (heading->comment.length > 0 && qfw_pick_count(&reading->pick) > 0) {
		qfw_row_split(header, heading->comment, row->delimiter, row->count);
		header->count = header->count == row->count ? header->count : 0;
	}
	if (reading->pick.column_count > (reading->names != NULL ? 1U : 2U)) {
		return qfw_fail(reading->err, "in a text file, 'column' can name one column, or "
		                              "two that make a range of addresses");
	}
	for (size_t i = 0; i < qfw_pick_count(&reading->pick); i++) {
		qfw_selector_t *selector = &reading->pick.selectors[i];
		if (selector->number == 0) {
			selector->number = number_of(columns, selector->name);
		}
		if (selector->number == 0 ||
		    (i < reading->pick.column_count && selector->number > row->count)) {
			return fail_missing(columns, selector, reading->err);
		}
	}
	return true;
}

qfw_line_result_t qfw_columns_filter(qfw_columns_t *columns, qfw_list_reading_t *reading,
                                     const qfw_row_t *row)
{
	if (row->count > QFW_LIST_MAX_COLUMNS) {
		qfw_error_set(reading->err, "over the limit of %d columns", QFW_LIST_MAX_COLUMNS);
		return QFW_LINE_STOP;
	}
	// Files with other delimiters do not quote, and may have a stray quote in a name.
	if (row->is_open && (row->delimiter == ',' || row->delimiter == ';')) {
		qfw_error_set(reading->err, QFW_SLICE ": a quote is not closed on its line",
		              QFW_SHOWN(row->line));
		return QFW_LINE_STOP;
	}
	columns->widest = QFW_MAX(columns->widest, row->count);
	const qfw_pick_t *pick = &reading->pick;
	for (size_t i = pick->column_count; i < qfw_pick_count(pick); i++) {
		const qfw_selector_t *condition = &pick->selectors[i];
		if (row->count == 1 && condition->number > 1 && !qfw_slice_has(row->line, '.') &&
		    !qfw_slice_has(row->line, ':')) {
			qfw_error_set(reading->err, QFW_SLICE ": not a row like the others",
			              QFW_SHOWN(row->line));
			return QFW_LINE_STOP;
		}
		if (!qfw_selector_accepts(condition, qfw_row_cell(row, condition->number - 1))) {
			return QFW_LINE_READ;
		}
	}
	for (size_t i = 0; i < row->count; i++) {
		// Whoever asks for such rows by that very word means them.
		bool is_meant = false;
		for (size_t j = pick->column_count; j < qfw_pick_count(pick); j++) {
			is_meant |= pick->selectors[j].number == i + 1;
		}
		if (!is_meant && qfw_word_is_opposite(row->cells[i])) {
			return qfw_line_result(qfw_reading_opposite(reading, row->line));
		}
	}
	return QFW_LINE_OTHER;
}

bool qfw_columns_finish(const qfw_columns_t *columns, qfw_list_reading_t *reading,
                        const qfw_heading_t *heading)
{
	if (heading->count > 0 && reading->count == 0 && columns->delimiter == '\0') {
		reading->at = heading->first.text;
		return qfw_fail(reading->err, QFW_SLICE ": not %s, and no entry follows",
		                QFW_SHOWN(heading->first),
		                reading->names != NULL ? "a domain name" :
		                                         "an address, network or range");
	}
	reading->at = NULL;
	for (size_t i = 0; columns->delimiter != '\0' && i < qfw_pick_count(&reading->pick); i++) {
		if (reading->pick.selectors[i].number > columns->widest) {
			return fail_missing(columns, &reading->pick.selectors[i], reading->err);
		}
	}
	return true;
}
