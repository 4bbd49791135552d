// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finds the module's message in a line of a log, under what Knot and the journal put around it. */

#pragma once

#include <stdbool.h>

#include "tool/report/stamp.h"

typedef struct {
	time_t time;        /*!< Or QFW_NO_TIME. */
	const char *policy; /*!< The section's id. */
	char *message;
} qfw_line_t;

/*! Returns false for anyone else's line. Changes `text`, and the result points into it. */
bool qfw_line_parse(char *text, time_t now, qfw_line_t *line);

/*!
 * Cuts the next "key=value" off a message, and returns the value, or NULL if there is none.
 * The key is where `*message` pointed before.
 */
char *qfw_line_field(char **message);

/*! Tells if the message of a block or a mitigation is of `qfirewall block`, on any server. */
bool qfw_line_is_manual(const char *message);
