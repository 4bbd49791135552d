// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The one counting mechanism behind all detectors of sources. Any thread may feed it.
 *
 * A source has a tally for each meter, which sums what it has sent in the meter's `seconds`.
 */

#pragma once

#include "lib/defence/blocks.h"
#include "lib/view/views.h"

#define QFW_METERED_SOURCES 65536

typedef struct qfw_meters qfw_meters_t;

/*! Copies what it needs of the configuration. */
qfw_meters_t *qfw_meters_new(const qfw_defence_config_t *config, const qfw_secret_t *secret);

void qfw_meters_free(void *object);

/*! Returns a key that is the same for configurations that count alike. */
qfw_digest_t qfw_meters_key(const qfw_defence_config_t *config, qfw_digest_t key);

/*! Where the meters get their limits and put their blocks. */
typedef struct {
	const qfw_defence_config_t *config;
	const qfw_views_t *ranges; /*!< Two views, of `exclude-ranges` and of `include-ranges`. */
	qfw_blocks_t *blocks;
} qfw_guard_t;

static inline bool qfw_guard_excludes(const qfw_guard_t *guard, const qfw_query_t *query)
{
	return guard->ranges->map != NULL &&
	       qfw_views_find(guard->ranges, query) == guard->ranges->items;
}

/*! Counts a response, and blocks its source if that takes it over a limit. */
void qfw_meters_observe(qfw_meters_t *meters, const qfw_guard_t *guard, const qfw_query_t *query,
                        const qfw_response_t *response, qfw_time_t now);

/*! Counts a query that a block has stopped, for the meters that are stricter than its source's. */
void qfw_meters_observe_blocked(qfw_meters_t *meters, const qfw_guard_t *guard,
                                const qfw_query_t *query, qfw_time_t now);
