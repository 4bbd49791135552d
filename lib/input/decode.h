// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/input/file.h"

/*!
 * Turns a text file as saved into plain text, in place.
 *
 * UTF-16 and UTF-32 become UTF-8, byte order marks go, and every line ends in LF. A file with
 * a NUL in it is not text and is an error.
 */
bool qfw_file_decode(qfw_file_t *file, qfw_error_t *err);

/*! Returns the number, from 1, of the line that holds a byte. */
size_t qfw_file_line(const qfw_file_t *file, size_t offset);
