// SPDX-License-Identifier: GPL-3.0-or-later

/*! The readers of list files. Each gives a decoded file's entries to a sink. */

#pragma once

#include "lib/list/reader.h"

/*! One JSON value is held in memory whole. A file of JSON Lines may be larger. */
#define QFW_LIST_JSON_MAX_MIB 32

/*! Returns false to end the reading: after an error, or with the entry that is sought. */
bool qfw_list_sink_add(qfw_list_sink_t *sink, qfw_range_t range, qfw_error_t *err);

/*! An entry a line: plain lists, Spamhaus DROP, ipsum and DShield. */
bool qfw_list_read_lines(const qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err);

/*! Spamhaus's JSON Lines, the ranges of AWS and Google, or an array of strings. */
bool qfw_list_read_json(const qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err);
