// SPDX-License-Identifier: GPL-3.0-or-later

/*! The helper's log. */

#pragma once

#include "lib/base/error.h"

/*! Writes a line to standard error, unless it says the same as the one in `last`. */
void qfw_news_tell(qfw_error_t *last, const char *fmt, ...) QFW_PRINTF(2, 3);
