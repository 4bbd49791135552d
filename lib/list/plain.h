// SPDX-License-Identifier: GPL-3.0-or-later

/*! Lines that start with their entry: plain lists, Spamhaus DROP, ipsum, DShield and notes. */

#pragma once

#include "lib/list/reading.h"

typedef struct {
	qfw_list_reading_t *reading;
	qfw_slice_t line;
	qfw_slice_t text;      /*!< What comes before any '#' or ';', trimmed. */
	qfw_slice_t tail;      /*!< The rest, with that mark. */
	bool has_end_column;   /*!< A header has said that the second column ends a range. */
	bool has_count_column; /*!< Or that it is a count. */
} qfw_plain_t;

/*! Notes what the header of ipsum or DShield says. Tells if the line is only that. */
bool qfw_plain_header(qfw_plain_t *plain);

/*! Reads an entry that stands alone, or with the columns of ipsum or DShield. */
qfw_line_result_t qfw_plain_read(qfw_plain_t *plain);

/*! Reads an entry in quotes or brackets, or with words after it. Any other line is an error. */
bool qfw_plain_read_typed(qfw_plain_t *plain);
