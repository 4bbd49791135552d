// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A policy's stopped queries of the last minute, or all its traffic, in fixed memory.
 *
 * Workers count every one by kind, and sample the events: all of a kind's first ones in a
 * second, then ever fewer, each with the weight of those that it stands for. One other thread
 * calls the rest.
 */

#pragma once

#include <jansson.h>

#include "lib/event/event.h"

#define QFW_TOP_SECONDS 60

typedef struct qfw_top qfw_top_t;

/*! The kinds are the reasons. With `is_all`, they are what the function below gives. */
qfw_top_t *qfw_top_new(unsigned threads, uint64_t seed, bool is_all);

/*! `action` is to drop or to truncate, or else the reply has that RCODE. */
unsigned qfw_top_kind_of_reply(qfw_action_t action, uint16_t rcode);

void qfw_top_free(qfw_top_t *top);

/*! For a worker: counts a query. Returns the weight of its event, or 0 to leave that out. */
uint32_t qfw_top_count(qfw_top_t *top, unsigned thread, unsigned kind);

/*! For a worker: passes the weight of an event that found no room on to the next. */
void qfw_top_defer(qfw_top_t *top, unsigned thread, unsigned kind, uint32_t weight);

/*! Counts queries that no worker has seen. */
void qfw_top_count_offloaded(qfw_top_t *top, unsigned kind, uint64_t amount);

void qfw_top_add(qfw_top_t *top, const qfw_event_t *event);

/*! Starts a new second. */
void qfw_top_tick(qfw_top_t *top);

/*! Forgets all that has been counted. */
void qfw_top_clear(qfw_top_t *top);

/*! Sums one or more tables of the same sort, with up to `limit` rows in each ranking. */
json_t *qfw_top_json(qfw_top_t *const *tops, size_t count, size_t limit);

/*! The whole seconds that the rankings reach back. They forget in steps, so it is 50 to 59. */
unsigned qfw_top_span(const qfw_top_t *top);
