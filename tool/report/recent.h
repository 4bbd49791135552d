// SPDX-License-Identifier: GPL-3.0-or-later

/*! The newest messages of a kind, in order of time and in bounded memory. Zeroed, it is empty. */

#pragma once

#include <jansson.h>
#include <stdint.h>

#include "tool/report/line.h"

#define QFW_RECENT_SIZE 256

typedef struct {
	uint64_t seen;
	size_t count;
	struct qfw_kept {
		time_t time;
		char *policy;
		char *message;
	} kept[QFW_RECENT_SIZE];
} qfw_recent_t;

void qfw_recent_add(qfw_recent_t *recent, const qfw_line_t *line);

/*! Makes {"entries", "left_out"} of the newest `limit` messages, with the oldest of them first. */
json_t *qfw_recent_json(const qfw_recent_t *recent, size_t limit);

void qfw_recent_clear(qfw_recent_t *recent);
