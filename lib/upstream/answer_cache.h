// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Upstream answers in fixed memory.
 *
 * There are tables for a few sizes of entry, and in each a keyed hash gives a lookup eight places.
 * An entry gains weight in each second in which it is used. A newcomer replaces the lightest, and
 * never a heavy one, so random names only push out each other.
 *
 * Any thread may read, and never waits: an entry that is being written is a miss.
 */

#pragma once

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/upstream/answer.h"

typedef struct qfw_answer_cache qfw_answer_cache_t;

qfw_answer_cache_t *qfw_answer_cache_new(size_t bytes, const qfw_secret_t *secret);

void qfw_answer_cache_free(void *object);

/*! Finds an answer however old, and tells when it was stored. `is_use` lets it gain weight. */
bool qfw_answer_cache_find(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup, qfw_time_t now,
                           bool is_use, qfw_answer_t *answer, qfw_time_t *stored);

/*! Counts the flushes. */
unsigned qfw_answer_cache_flushes(const qfw_answer_cache_t *cache);

/*!
 * The next two lock, so they are not for workers. `flushes` is from when the answer was asked for:
 * one that a flush has overtaken is not stored.
 */
void qfw_answer_cache_store(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup,
                            const qfw_answer_t *answer, unsigned flushes, qfw_time_t now);

/*! Removes the answers for a name and all below it. Returns how many. */
size_t qfw_answer_cache_flush(qfw_answer_cache_t *cache, const knot_dname_t *name);

size_t qfw_answer_cache_entries(const qfw_answer_cache_t *cache);
