// SPDX-License-Identifier: GPL-3.0-or-later

/*! One query before one instance. */

#pragma once

#include "module/shared/instance.h"

typedef struct {
	qfw_instance_t *instance;
	const qfw_loaded_policy_t *loaded;
	qfw_query_t query;
	qfw_verdict_t verdict;
	qfw_time_t now;
	bool is_open; /*!< The response is still to be judged, and the query to be counted. */
} qfw_query_ctx_t;
