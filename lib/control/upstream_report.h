// SPDX-License-Identifier: GPL-3.0-or-later

/*! `upstream` as the command shows it. */

#pragma once

#include "lib/base/json.h"
#include "lib/upstream/upstream.h"

/*! The health of the servers, and the counts. Takes and gives NULL. */
json_t *qfw_upstream_json(const qfw_upstream_t *upstream);

/*! For `explain`: the pool of a query, and where its answer would come from now. */
json_t *qfw_upstream_entry(const qfw_upstream_t *upstream, unsigned pool, const qfw_query_t *query,
                           qfw_time_t now);
