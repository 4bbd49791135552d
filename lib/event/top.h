// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A policy's stopped queries of the last minute, in fixed memory.
 *
 * Workers count every one by reason, and sample the events: all of a reason's first ones in a
 * second, then ever fewer, each with the weight of those that it stands for. One other thread
 * calls the rest.
 */

#pragma once

#include <jansson.h>

#include "lib/event/event.h"

#define QFW_TOP_SECONDS 60

typedef struct qfw_top qfw_top_t;

qfw_top_t *qfw_top_new(unsigned threads, uint64_t seed);

void qfw_top_free(qfw_top_t *top);

/*! For a worker: counts a query. Returns the weight of its event, or 0 to leave that out. */
uint32_t qfw_top_count(qfw_top_t *top, unsigned thread, qfw_reason_t reason);

/*! For a worker: passes the weight of an event that found no room on to the next. */
void qfw_top_defer(qfw_top_t *top, unsigned thread, qfw_reason_t reason, uint32_t weight);

/*! Counts queries that no worker has seen. */
void qfw_top_count_offloaded(qfw_top_t *top, qfw_reason_t reason, uint64_t amount);

void qfw_top_add(qfw_top_t *top, const qfw_event_t *event);

/*! Starts a new second. */
void qfw_top_tick(qfw_top_t *top);

/*! Sums several policies, with up to `limit` rows in each ranking. */
json_t *qfw_top_json(qfw_top_t *const *tops, size_t count, size_t limit);
