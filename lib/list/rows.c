// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/rows.h"

#include "lib/list/delegation.h"

#define DELIMITERS "\t|,; "
#define GEOFEED_COLUMNS "network|prefix|ip_prefix country|alpha2code region city postal_code"
/*! How many lines may have to be seen to know that two columns make ranges. */
#define LOOK_AHEAD 100

static bool read_pair(const qfw_row_t *row, size_t index, qfw_range_t *pair)
{
	qfw_slice_t first = qfw_row_cell(row, index);
	qfw_slice_t last = qfw_row_cell(row, index + 1);
	return qfw_addr_parse(first.text, first.length, &pair->first) &&
	       qfw_addr_parse(last.text, last.length, &pair->last);
}

/*! Two addresses that have nothing to do with each other hardly ever bound whole blocks. */
static bool has_ranges(const qfw_row_t *first_row, size_t index)
{
	qfw_row_t row;
	qfw_range_t pair;
	const char *next = first_row->line.text;
	for (size_t i = 0; i < LOOK_AHEAD && *next != '\0'; i++) {
		qfw_row_split(&row, qfw_line_next(&next), first_row->delimiter, first_row->count);
		if (qfw_row_cell(&row, index == 0 ? 2 : 0).length == 0 ||
		    !read_pair(&row, index, &pair)) {
			continue;
		}
		unsigned common = qfw_addr_common(pair.first, pair.last);
		uint64_t hosts = (UINT64_C(1) << QFW_MIN(QFW_ADDR_BITS - common, 8U)) - 1;
		if (hosts >= 3 && (pair.first.low & hosts) == 0 && (~pair.last.low & hosts) == 0) {
			return true;
		}
	}
	return false;
}

/*! Looks for a second column that belongs to the address in the one at `index`. */
static void find_pair(qfw_rows_t *rows, const qfw_row_t *row, size_t index)
{
	const qfw_row_t *header = &rows->columns.header;
	qfw_slice_t cell = qfw_row_cell(row, index);
	qfw_range_t pair;
	if (!qfw_addr_parse(cell.text, cell.length, &pair.first)) {
		return;
	}
	bool is_start = qfw_word_is(qfw_row_cell(header, index), QFW_LABELS_FIRST);
	for (size_t i = index + 1; i < QFW_MIN(header->count, row->count); i++) {
		qfw_slice_t other = row->cells[i];
		bool is_address = qfw_addr_parse(other.text, other.length, &pair.last);
		if ((is_start && is_address && qfw_word_is(header->cells[i], QFW_LABELS_LAST)) ||
		    (qfw_list_is_length(other) &&
		     qfw_word_is(header->cells[i], QFW_LABELS_LENGTH))) {
			rows->first = index + 1;
			rows->second = i + 1;
			return;
		}
	}
	if (row->delimiter != ' ' && read_pair(row, index, &pair) && has_ranges(row, index)) {
		rows->first = index + 1;
		rows->second = index + 2;
	}
}

static bool start(qfw_rows_t *rows, qfw_list_reading_t *reading, const qfw_row_t *row)
{
	size_t index = qfw_row_first_entry(row, 0);
	qfw_range_t pair;
	if (rows->is_delegation) {
		rows->columns.known = QFW_DELEGATION_COLUMNS;
	} else if (read_pair(row, 0, &pair) && qfw_cell_is_country(qfw_row_cell(row, 2))) {
		rows->columns.known = "first|start last|end country";
	} else if (index == 0 && row->delimiter == ',' && rows->heading.count == 0 &&
	           (qfw_row_cell(row, 1).length == 0 || qfw_cell_is_country(row->cells[1]))) {
		rows->columns.known = GEOFEED_COLUMNS;
	}
	const qfw_pick_t *pick = &reading->pick;
	if (!qfw_columns_start(&rows->columns, reading, row, &rows->heading)) {
		return false;
	}
	if (pick->column_count > 0) {
		rows->first = pick->selectors[0].number;
		rows->second = pick->column_count > 1 ? pick->selectors[1].number : 0;
	} else if (!rows->is_delegation) {
		find_pair(rows, row, index);
	}
	return true;
}

/*! Words around an address are most often a sentence or a command, unless rows show otherwise. */
static bool has_blank_columns(const qfw_rows_t *rows, const qfw_row_t *row)
{
	size_t index = qfw_row_first_entry(row, 0);
	qfw_row_t other;
	if (rows->heading.last.length > 0) {
		qfw_row_split(&other, rows->heading.last, ' ', 0);
		qfw_slice_t label = qfw_row_cell(&other, index);
		qfw_slice_t next = qfw_row_cell(&other, index + 1);
		if (index > 0 ? qfw_word_is(label, QFW_LABELS_ADDRESS) :
		                qfw_word_is(next, QFW_LABELS_LAST "|" QFW_LABELS_LENGTH)) {
			return row->count > 1;
		}
	}
	const char *next = row->line.text;
	(void)qfw_line_next(&next);
	qfw_row_split(&other, qfw_line_next(&next), ' ', 0);
	return index > 0 && qfw_is_digit(row->line.text[0]) && index < other.count &&
	       qfw_row_first_entry(&other, 0) == index;
}

/*! Without a header, `column` or `where`, each line of a file typed by hand may be its own kind. */
static bool split(qfw_rows_t *rows, const qfw_list_reading_t *reading, qfw_slice_t line,
                  qfw_row_t *row)
{
	const qfw_columns_t *columns = &rows->columns;
	bool has_part = qfw_pick_count(&reading->pick) > 0;
	if (columns->delimiter != '\0') {
		qfw_row_split(row, line, columns->delimiter, columns->width);
		if (has_part || rows->is_delegation || rows->first > 0) {
			return true;
		}
		if (row->count > 1 &&
		    qfw_row_first_entry(row, row->delimiter == ' ') < row->count &&
		    (row->delimiter != ' ' || !qfw_cell_is_entry(row->cells[0]))) {
			return true;
		}
		return qfw_row_detect(row, line, "\t|,;", qfw_cell_is_entry);
	}
	qfw_row_split(row, line, '|', 0);
	rows->is_delegation = qfw_delegation_has(row);
	if (rows->is_delegation) {
		return true;
	}
	if (!qfw_row_detect(row, line, DELIMITERS, qfw_cell_is_entry)) {
		// The '#' may be part of a name that stands before the address.
		qfw_row_split(row, line, '|', SIZE_MAX);
		return row->count > 2 && qfw_row_first_entry(row, 0) < row->count;
	}
	return row->delimiter != ' ' || has_part || has_blank_columns(rows, row);
}

/*! A tab may stand before a remark, and a server's refusal may have commas. */
static bool is_prose(const qfw_rows_t *rows, const qfw_list_reading_t *reading,
                     const qfw_row_t *row)
{
	if (rows->heading.count > 0 || rows->first > 0 || qfw_pick_count(&reading->pick) > 0) {
		return false;
	}
	return (row->delimiter == '\t' && row->count == 2 && qfw_cell_is_entry(row->cells[0])) ||
	       (reading->count == 0 && qfw_line_is_refusal(row->cells[0]));
}

qfw_line_result_t qfw_rows_read(qfw_rows_t *rows, qfw_list_reading_t *reading, qfw_slice_t line)
{
	qfw_row_t row;
	if (!split(rows, reading, line, &row) || is_prose(rows, reading, &row)) {
		return QFW_LINE_OTHER;
	}
	if (rows->columns.delimiter == '\0' && !start(rows, reading, &row)) {
		return QFW_LINE_STOP;
	}
	if (rows->is_delegation) {
		return qfw_line_result(qfw_delegation_read(&rows->columns, reading, &row));
	}
	qfw_line_result_t result = qfw_columns_filter(&rows->columns, reading, &row);
	return result != QFW_LINE_OTHER ? result :
	                                  qfw_line_result(qfw_rows_add(rows, reading, &row));
}
