// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Messages for the operator.
 *
 * A function that takes a qfw_error_t returns false or NULL on failure and leaves the cause
 * there. Its callers put the place in front.
 */

#pragma once

#include <stdbool.h>

#include "lib/base/macros.h"

/*! Quotes a value from the input without letting it push the cause out of a log line. */
#define QFW_VALUE "'%.72s'"

typedef struct {
	char text[400]; /*!< One line, free of control characters. */
} qfw_error_t;

void qfw_error_set(qfw_error_t *err, const char *fmt, ...) QFW_PRINTF(2, 3);

/*! Turns "cause" into "place: cause". A long place loses its start, the cause stays whole. */
void qfw_error_locate(qfw_error_t *err, const char *fmt, ...) QFW_PRINTF(2, 3);

/*! The same as expressions that are false, for use after `return`. */
#define qfw_fail(err, ...) (qfw_error_set(err, __VA_ARGS__), false)
#define qfw_fail_at(err, ...) (qfw_error_locate(err, __VA_ARGS__), false)
#define qfw_fail_memory(err) qfw_fail(err, "not enough memory")
