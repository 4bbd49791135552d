// SPDX-License-Identifier: GPL-3.0-or-later

/*! Networks in columns: CSV and its like, geofeeds, and the delegation files of the RIRs. */

#pragma once

#include "lib/list/columns.h"

/*! Zeroed, it is at the start of a file. */
typedef struct {
	qfw_columns_t columns;
	qfw_heading_t heading;
	size_t first;  /*!< The column, from 1, that has every row's entry. 0 if that is open. */
	size_t second; /*!< The one with its last address or its prefix length, or 0. */
	bool is_delegation;
} qfw_rows_t;

/*! Tells if a line is to be read as a row before any other reading of it is tried. */
static inline bool qfw_rows_come_first(const qfw_rows_t *rows, const qfw_list_reading_t *reading)
{
	return rows->first > 0 || rows->columns.delimiter == '|' || rows->columns.known != NULL ||
	       rows->columns.header.count > 1 || (reading->count == 0 && rows->heading.count > 0);
}

qfw_line_result_t qfw_rows_read(qfw_rows_t *rows, qfw_list_reading_t *reading, qfw_slice_t line);

/*! Adds the entry of a row that `where` has taken. */
bool qfw_rows_add(const qfw_rows_t *rows, qfw_list_reading_t *reading, const qfw_row_t *row);

bool qfw_cell_is_entry(qfw_slice_t cell);
bool qfw_cell_is_country(qfw_slice_t cell);

/*! Returns the index of the first entry from `index` on, or the count of cells. */
size_t qfw_row_first_entry(const qfw_row_t *row, size_t index);
