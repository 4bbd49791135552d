// SPDX-License-Identifier: GPL-3.0-or-later

/*! Opens a capture, unpacks it, tells its format, and reads it to the end. */

#pragma once

#include "lib/base/error.h"
#include "tool/replay/message.h"

typedef enum {
	QFW_CAPTURE_WHOLE,
	QFW_CAPTURE_CUT_OFF,
	QFW_CAPTURE_DAMAGED, /*!< What came before the damage has been read. */
	QFW_CAPTURE_UNREADABLE,
} qfw_capture_end_t;

/*! Hears how many bytes of the file have been read. Returns false to end the reading. */
typedef bool qfw_progress_f(uint64_t bytes, void *ctx);

/*! Closes `fd`. Sets `err` if the capture is damaged or unreadable. */
qfw_capture_end_t qfw_capture_read(int fd, qfw_sink_t *sink, qfw_progress_f *progress, void *ctx,
                                   qfw_error_t *err);
