// SPDX-License-Identifier: GPL-3.0-or-later

/*! The tunneling detector: it stops or limits queries of type NULL and of unusual classes. */

#pragma once

#include <libknot/descriptor.h>

#include "lib/defence/config.h"
#include "lib/limit/limiter.h"

static inline bool qfw_tunneling_is_suspect(const qfw_query_t *query)
{
	return query->qtype == KNOT_RRTYPE_NULL || query->qclass != KNOT_CLASS_IN;
}

/*! Returns true if it stops the query. */
bool qfw_tunneling_judge(const qfw_defence_config_t *config, qfw_limiter_t *limiter,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict);
