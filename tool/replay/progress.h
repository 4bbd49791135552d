// SPDX-License-Identifier: GPL-3.0-or-later

/*! A progress bar on standard error, if that is a terminal. */

#pragma once

#include <stdbool.h>

#include "lib/base/clock.h"

typedef struct {
	bool is_wanted;
	uint64_t total; /*!< In bytes. 0 if it is unknown, as for a pipe. */
	qfw_time_t drawn;
} qfw_progress_bar_t;

qfw_progress_bar_t qfw_progress_bar(uint64_t total);

void qfw_progress_bar_draw(qfw_progress_bar_t *bar, uint64_t done);

void qfw_progress_bar_erase(qfw_progress_bar_t *bar);
