// SPDX-License-Identifier: GPL-3.0-or-later

/*! Which metrics there are, and where their values come from. */

#pragma once

#include "lib/base/error.h"
#include "tool/command.h"

/*!
 * Asks the server, and returns the metrics as text for the caller to free, or NULL without memory.
 * If the server does not answer, `*is_up` is false, `err` has the cause, and the text says so.
 */
char *qfw_metrics_collect(const qfw_args_t *args, bool *is_up, qfw_error_t *err);
