// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Finds the keys with the highest counts, or the highest rates, in fixed memory.
 *
 * Once there are more keys than places, rare keys push each other out. A key that comes back
 * starts again, so a figure is never too high.
 *
 * qfw_heavy_t searches all its 256 texts for each addition, and `top` feeds it a sample. This one
 * takes every query, so a key has only a few places where it can be.
 */

#pragma once

#include <jansson.h>

#include "lib/base/clock.h"

typedef struct qfw_ranking qfw_ranking_t;

/*! Turns a key into the "value" of its row. */
typedef json_t *qfw_key_json_f(const void *key);

qfw_ranking_t *qfw_ranking_new(size_t longest_key);

/*! Ranks a key by how often it came. */
void qfw_ranking_count(qfw_ranking_t *ranking, const void *key, size_t size);

/*! Ranks a key by how often it came within its busiest second. Time must not go back. */
void qfw_ranking_count_rate(qfw_ranking_t *ranking, const void *key, size_t size, qfw_time_t now);

/*! Returns an array of {"value", "count"}, highest first. */
json_t *qfw_ranking_json(const qfw_ranking_t *ranking, size_t limit, qfw_key_json_f *value);

void qfw_ranking_free(qfw_ranking_t *ranking);

#define QFW_RATE_SLOTS 8

/*! Counts what came in the last second, which moves on in eighths. */
typedef struct {
	uint64_t slot;
	uint32_t sum;
	uint32_t counts[QFW_RATE_SLOTS];
} qfw_last_second_t;

/*! Adds one, and returns the sum. */
uint32_t qfw_last_second_add(qfw_last_second_t *second, qfw_time_t now);
