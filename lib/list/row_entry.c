// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finds the entry in one row, once rows.c knows the layout of the file. */

#include "lib/list/rows.h"

bool qfw_cell_is_entry(qfw_slice_t cell)
{
	qfw_list_entry_t entry;
	qfw_error_t ignored;
	return cell.length > 1 && (qfw_slice_has(cell, '.') || qfw_slice_has(cell, ':')) &&
	       strchr("0123456789abcdefABCDEF:[", cell.text[0]) != NULL &&
	       qfw_list_entry_unwrap(cell, &entry, &ignored);
}

size_t qfw_row_first_entry(const qfw_row_t *row, size_t index)
{
	while (index < row->count && !qfw_cell_is_entry(row->cells[index])) {
		index++;
	}
	return index;
}

bool qfw_cell_is_country(qfw_slice_t cell)
{
	return cell.length == 2 && qfw_is_letter(cell.text[0]) && qfw_is_letter(cell.text[1]);
}

static bool several(qfw_list_reading_t *reading, const qfw_row_t *row, size_t a, size_t b)
{
	size_t low = QFW_MIN(a, b) + 1;
	size_t high = QFW_MAX(a, b) + 1;
	return qfw_fail(reading->err,
	                QFW_SLICE " could be one entry in columns %zu and %zu, or an entry and "
	                          "something else; in a named list, 'column: [%zu, %zu]' takes a "
	                          "range or a prefix length, and 'column: %zu' that column alone",
	                QFW_SHOWN(row->line), low, high, low, high, a + 1);
}

static bool may_be_data(qfw_slice_t cell)
{
	for (size_t i = 0; i < cell.length; i++) {
		if (qfw_is_digit(cell.text[i]) || cell.text[i] == ':') {
			return true;
		}
	}
	return false;
}

/*! Without `column`, no other cell may have what the entry lacks. */
static bool check_others(const qfw_rows_t *rows, qfw_list_reading_t *reading, const qfw_row_t *row,
                         size_t index, const qfw_list_entry_t *entry)
{
	// The other cells may be the words of a note or of a statement, and not columns at all.
	bool is_loose = rows->first == 0 && reading->pick.condition_count == 0 &&
	                rows->columns.header.count < 2 && row->delimiter != '|';
	for (size_t i = 0; is_loose && !qfw_cell_is_country(qfw_row_cell(row, 1)) && i < row->count;
	     i++) {
		if (qfw_words_have(row->cells[i], qfw_word_is_opposite)) {
			return qfw_reading_opposite(reading, row->line);
		}
	}
	if (is_loose && row->delimiter == '\t' &&
	    !qfw_list_check_hosts(row->cells[0], qfw_row_cell(row, 1), reading->err)) {
		return false;
	}
	for (size_t i = 0; i < row->count; i++) {
		qfw_slice_t cell = row->cells[i];
		if (i == index || i + 1 == rows->second || !may_be_data(cell)) {
			continue;
		}
		qfw_slice_t rest = cell;
		qfw_slice_t label = qfw_row_cell(&rows->columns.header, i);
		bool has_address =
			qfw_words_have(is_loose ? cell : qfw_slice_next(&rest, QFW_BLANKS),
		                       qfw_word_is_like_address);
		if (has_address ? !qfw_leftover_repeats(entry, cell) :
		                  entry->is_bare && (i > index || label.length > 0) &&
		                          qfw_leftover_is_data(entry, cell, QFW_LEFTOVER_CELL) &&
		                          !qfw_word_is(label, QFW_LABELS_NO_SIZE)) {
			return several(reading, row, index, i);
		}
	}
	return true;
}

/*! Networks with commas between them cannot be a range, nor an entry and its gateway. */
static bool is_series(const qfw_rows_t *rows, const qfw_row_t *row)
{
	bool is_so = row->delimiter == ',' && rows->first == 0 && rows->columns.header.count < 2;
	for (size_t i = 0; is_so && i < row->count; i++) {
		is_so = row->cells[i].length == 0 ||
		        (qfw_slice_has(row->cells[i], '/') && qfw_cell_is_entry(row->cells[i]));
	}
	return is_so;
}

bool qfw_rows_add(const qfw_rows_t *rows, qfw_list_reading_t *reading, const qfw_row_t *row)
{
	if (is_series(rows, row)) {
		bool ok = true;
		for (size_t i = 0; ok && i < row->count; i++) {
			ok = row->cells[i].length == 0 ||
			     qfw_reading_add_text(reading, row->cells[i]);
		}
		return ok;
	}
	size_t index = rows->first > 0 ? rows->first - 1 : qfw_row_first_entry(row, 0);
	if (rows->first == 0 && index == row->count) {
		index = 0;
		for (size_t i = row->count; i-- > 0;) {
			index = qfw_word_is_like_address(row->cells[i]) ? i : index;
		}
	}
	qfw_list_entry_t entry;
	qfw_slice_t cell = qfw_row_cell(row, index);
	bool ok = rows->second > 0 ? qfw_list_entry_join(cell, qfw_row_cell(row, rows->second - 1),
	                                                 &entry, reading->err) :
	                             qfw_list_entry_unwrap(cell, &entry, reading->err);
	return ok &&
	       (reading->pick.column_count > 0 ||
	        check_others(rows, reading, row, index, &entry)) &&
	       qfw_reading_add(reading, entry.range);
}
