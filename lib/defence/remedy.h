// SPDX-License-Identifier: GPL-3.0-or-later

/*! What is done with a suspect query: a flood's by the mitigation policies, a tunnel's by limits.
 */

#pragma once

#include <libknot/descriptor.h>

#include "lib/defence/config.h"
#include "lib/limit/limiter.h"

/*! Applies the first policy that matches, or the detector's action. Returns true if it stops. */
bool qfw_remedy_apply(const qfw_prsd_t *prsd, qfw_limiter_t *limiter, const qfw_query_t *query,
                      qfw_time_t now, qfw_verdict_t *verdict);

static inline bool qfw_tunneling_is_suspect(const qfw_query_t *query)
{
	return query->qtype == KNOT_RRTYPE_NULL || query->qclass != KNOT_CLASS_IN;
}

bool qfw_tunneling_judge(const qfw_defence_config_t *config, qfw_limiter_t *limiter,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict);
