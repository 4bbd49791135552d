// SPDX-License-Identifier: GPL-3.0-or-later

/*! The rate limits of the tunneling detector and of prsd's policies, which share one limiter. */

#pragma once

#include "lib/limit/limiter.h"
#include "lib/query/query.h"

/*! Each limit has a number, its budget. Those of tunneling come first. */
#define QFW_TUNNELING_BUDGETS 4

/*! Proven queries have a budget of their own, which forged ones cannot use up. */
static inline bool qfw_shared_limit_admits(qfw_limiter_t *limiter, const qfw_query_t *query,
                                           const uint32_t *masks, size_t budget, qfw_ask_t ask,
                                           qfw_time_t now)
{
	bool v4 = qfw_addr_is_v4(query->source);
	qfw_addr_t key =
		qfw_addr_and(query->source,
	                     qfw_addr_netmask(masks != NULL ? masks[v4] + v4 * QFW_V4_OFFSET : 0));
	uint64_t hash = qfw_hash_vary(qfw_limiter_locate(limiter, key),
	                              (uint32_t)budget << 1 | qfw_query_proven(query));
	return ask.below > 0 && qfw_limiter_ask(limiter, hash, ask, now);
}
