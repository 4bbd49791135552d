// SPDX-License-Identifier: GPL-3.0-or-later

/*! Passes the watcher's pods on to the module, as lib/kubernetes/feed.h describes. */

#pragma once

#include "tool/command.h"
#include "tool/kubernetes/watcher.h"

/*! Set `args`, and `id` to a random number above 0. Zero the rest. */
typedef struct {
	const qfw_args_t *args;
	json_int_t id;

	json_int_t serial;
	uint64_t list; /*!< The watcher's list that the module has, or 0. */
	qfw_time_t next_call;
	qfw_error_t told;
} qfw_feeder_t;

/*! Sends what the module lacks, or now and then a heartbeat. Faults are logged and tried again. */
void qfw_feeder_step(qfw_feeder_t *feeder, qfw_watcher_t *watcher);
