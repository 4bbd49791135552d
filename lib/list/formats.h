// SPDX-License-Identifier: GPL-3.0-or-later

/*! The readers of list files. Each adds a decoded file's entries to an array of ranges. */

#pragma once

#include "lib/base/array.h"
#include "lib/input/file.h"

/*! One JSON value is held in memory whole. A file of JSON Lines may be larger. */
#define QFW_LIST_JSON_MAX_MIB 32

/*! An entry a line: plain lists, Spamhaus DROP, ipsum and DShield. */
bool qfw_list_read_lines(const qfw_file_t *file, qfw_array_t *ranges, qfw_error_t *err);

/*! Spamhaus's JSON Lines, the ranges of AWS and Google, or an array of strings. */
bool qfw_list_read_json(const qfw_file_t *file, qfw_array_t *ranges, qfw_error_t *err);
