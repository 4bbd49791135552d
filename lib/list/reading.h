// SPDX-License-Identifier: GPL-3.0-or-later

/*! One pass over a list file, and the readers of the formats that take part in it. */

#pragma once

#include "lib/list/leftover.h"
#include "lib/list/part.h"

/*! One JSON value is held in memory whole. A file of JSON Lines may be larger. */
#define QFW_LIST_JSON_MAX_MIB 32

/*! Only JSON and the sets of other filters have a reason for longer lines. */
#define QFW_LIST_LINE_MAX_KIB 64

#define QFW_LIST_IS_HTML "this is HTML or XML, not a list; did a download fail?"

typedef struct {
	const qfw_file_t *file; /*!< Decoded. */
	const char *at;         /*!< What is being read. NULL blames the file as a whole. */
	qfw_pick_t pick;
	qfw_list_sink_t *networks; /*!< One of the two sinks is NULL. */
	qfw_name_sink_t *names;
	size_t count;
	qfw_error_t *err;
} qfw_list_reading_t;

/*! What a reader makes of a line that may be in another's format. */
typedef enum {
	QFW_LINE_OTHER,
	QFW_LINE_READ,
	QFW_LINE_STOP, /*!< After an error, or with the entry that is sought. */
} qfw_line_result_t;

static inline qfw_line_result_t qfw_line_result(bool ok)
{
	return ok ? QFW_LINE_READ : QFW_LINE_STOP;
}

/*! Returns false to end the reading: after an error, or with the entry that is sought. */
bool qfw_reading_add(qfw_list_reading_t *reading, qfw_range_t range);

/*! The same for the text of one entry: a network or a name, as the sink wants. */
bool qfw_reading_add_text(qfw_list_reading_t *reading, qfw_slice_t text);

/*! These set an error about a line, and return false. */
bool qfw_reading_doubt(qfw_list_reading_t *reading, qfw_slice_t line, const char *readings);
bool qfw_reading_opposite(qfw_list_reading_t *reading, qfw_slice_t line);

/*! Fails for a line that is too long to be a row. */
bool qfw_reading_check_length(qfw_list_reading_t *reading, qfw_slice_t line);

/*! These read a whole file. */
bool qfw_list_read_lines(qfw_list_reading_t *reading);
bool qfw_list_read_name_lines(qfw_list_reading_t *reading);
bool qfw_list_read_json(qfw_list_reading_t *reading);
