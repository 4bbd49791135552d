// SPDX-License-Identifier: GPL-3.0-or-later

/*! Cuts any bytes into lines, in fixed memory. */

#pragma once

#include <stddef.h>

/*! Far more than Knot's 512 bytes need, even as a byte array among the journal's own fields. */
#define QFW_READER_LINE 65536

/*! Gets a line that it may change, without its end. One that is too long or binary is empty. */
typedef void (*qfw_reader_fn)(char *line, void *ctx);

/*! Reads to the end of the input. Returns NULL, or why it could not. */
const char *qfw_reader_run(int fd, qfw_reader_fn take, void *ctx);
