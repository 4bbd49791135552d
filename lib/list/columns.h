// SPDX-License-Identifier: GPL-3.0-or-later

/*! Text in columns: what parts them, what they are called, and which rows `where` takes. */

#pragma once

#include "lib/list/reading.h"

typedef struct {
	qfw_slice_t line;
	char delimiter; /*!< A space stands for any run of blanks. */
	bool is_open;   /*!< A quote is not closed. */
	size_t count;   /*!< One over the limit if there are more. */
	qfw_slice_t cells[QFW_LIST_MAX_COLUMNS + 1];
} qfw_row_t;

/*! What stands above a file's first entry. Zeroed, it is empty. */
typedef struct {
	qfw_slice_t first; /*!< Of the lines that are neither comments nor entries. */
	qfw_slice_t last;
	size_t count;
	qfw_slice_t comment; /*!< The last one with any text, without its mark. */
} qfw_heading_t;

typedef struct {
	char delimiter;    /*!< NUL until the first row. */
	size_t width;      /*!< Of the first row. */
	size_t widest;     /*!< Of all rows. */
	qfw_row_t header;  /*!< May have no cells. */
	const char *known; /*!< A format's own names, as in "network|prefix country", or NULL. */
} qfw_columns_t;

/*! A '#' or '//' after a blank ends the row, unless one of its first `width` cells follows. */
void qfw_row_split(qfw_row_t *row, qfw_slice_t line, char delimiter, size_t width);

/*! Splits a line at the first of the delimiters that leaves an entry in a cell of its own. */
bool qfw_row_detect(qfw_row_t *row, qfw_slice_t line, const char *delimiters,
                    bool (*is_entry)(qfw_slice_t cell));

/*! Returns a cell, from 0. One that the row lacks is empty. */
static inline qfw_slice_t qfw_row_cell(const qfw_row_t *row, size_t index)
{
	return index < row->count ? row->cells[index] : (qfw_slice_t){ "", 0 };
}

/*! Takes a line as a title or a header, if it can be one. */
bool qfw_heading_add(qfw_heading_t *heading, const qfw_list_reading_t *reading, qfw_slice_t line);
void qfw_heading_comment(qfw_heading_t *heading, const qfw_list_reading_t *reading,
                         qfw_slice_t line);

/*! Takes the layout from the first row, and gives each name in `column` and `where` its number. */
bool qfw_columns_start(qfw_columns_t *columns, qfw_list_reading_t *reading, const qfw_row_t *row,
                       const qfw_heading_t *heading);

/*! Returns QFW_LINE_OTHER for a row to read, and QFW_LINE_READ for one to leave out. */
qfw_line_result_t qfw_columns_filter(qfw_columns_t *columns, qfw_list_reading_t *reading,
                                     const qfw_row_t *row);

/*! Finds the mistakes that show only at the end of the file. */
bool qfw_columns_finish(const qfw_columns_t *columns, qfw_list_reading_t *reading,
                        const qfw_heading_t *heading);
