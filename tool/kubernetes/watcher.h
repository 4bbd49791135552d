// SPDX-License-Identifier: GPL-3.0-or-later

/*! Keeps a copy of the cluster's pods up to date: lists them, watches them, and recovers. */

#pragma once

#include "lib/base/clock.h"
#include "tool/kubernetes/api.h"
#include "tool/kubernetes/reply.h"

/*! Set `kubeconfig`, or leave it NULL for the service account, and zero the rest. */
typedef struct {
	const char *kubeconfig;
	qfw_cluster_t cluster; /*!< The last whole list, with the changes since. */
	uint64_t lists;        /*!< How many there have been. */
	qfw_time_t confirmed;  /*!< When `cluster` was last known to be right. */

	qfw_api_t *api;
	qfw_cluster_t draft;
	qfw_position_t position;
	bool has_position; /*!< A watch can go on from it. */
	bool is_asking;
	qfw_time_t asked, list_began, next_try, pause;
	qfw_error_t told;
} qfw_watcher_t;

/*! Fails if the credentials cannot be read. Later faults are logged and tried again. */
bool qfw_watcher_start(qfw_watcher_t *watcher, qfw_error_t *err);

/*! Does what there is to do, and waits for at most that long. */
void qfw_watcher_step(qfw_watcher_t *watcher, int milliseconds);

void qfw_watcher_clear(qfw_watcher_t *watcher);
