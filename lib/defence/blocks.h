// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The blocks or mitigations in force, in fixed memory.
 *
 * Workers read one cache line for each key, with no lock. The worker that finds an offender
 * also adds the block, so defence goes on while the log is stalled. It never waits: if another
 * thread is writing, it gives up, and the offender's next query tries again.
 */

#pragma once

#include <stdatomic.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/defence/block_word.h"
#include "lib/defence/cover.h"
#include "lib/defence/notice.h"

typedef struct qfw_blocks qfw_blocks_t;

/*! `capacity` is a power of two, and at most QFW_BLOCK_WORDS. */
qfw_blocks_t *qfw_blocks_new(size_t capacity, const qfw_secret_t *secret);

void qfw_blocks_free(void *object);

unsigned qfw_blocks_count(const qfw_blocks_t *blocks);

static inline bool qfw_blocks_any(const qfw_blocks_t *blocks)
{
	return qfw_blocks_count(blocks) > 0;
}

/*! Finds a block of a query's source, one that stops the query if there is any. */
qfw_hit_t qfw_blocks_find_source(const qfw_blocks_t *blocks, const qfw_query_t *query,
                                 qfw_time_t now);

/*! Returns what the blocks that apply to a query's source amount to. */
qfw_cover_t qfw_blocks_cover(const qfw_blocks_t *blocks, const qfw_query_t *query, qfw_time_t now);

qfw_hit_t qfw_blocks_find_suffix(const qfw_blocks_t *blocks, const knot_dname_t *suffix,
                                 size_t size, bool is_unserved, qfw_time_t now);

/*!
 * Starts a block, or prolongs one. Returns false if it must be tried again.
 *
 * A block never shortens another, nor replaces one that stops more: a source has a block for each
 * action, and the hardest applies. In a full table the block nearest its end makes way, but never
 * a proven source's for one that may be forged.
 */
bool qfw_blocks_add(qfw_blocks_t *blocks, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    qfw_change_t change, uint8_t code, qfw_time_t now);

/*! Counts the changes, so that a copy can tell if it is still the same. */
unsigned qfw_blocks_changes(const qfw_blocks_t *blocks);

/*!
 * Brings a copy up to date a word at a time, so that it can be read meanwhile. A source whose
 * blocks fall short of `strictest` gets QFW_BLOCK_WATCHED there.
 */
void qfw_blocks_copy(const qfw_blocks_t *blocks, const qfw_cover_t *strictest,
                     volatile qfw_blocks_copy_t *copy);

typedef void qfw_notify_f(const qfw_notice_t *notice, void *ctx);

/*!
 * Removes what has run out, and reports every start and end since the last call. Returns how
 * many did not fit in the queue. One thread at a time calls it, often. It holds up a worker's
 * qfw_blocks_add() only while it removes a block.
 */
size_t qfw_blocks_poll(qfw_blocks_t *blocks, qfw_time_t now, qfw_notify_f *notify, void *ctx);

/*! The rest may wait for a writer, so it is not for workers. A target is matched whatever its ports
 * and scope. */
bool qfw_blocks_has(qfw_blocks_t *blocks, const qfw_target_t *target, qfw_time_t now);

/*! qfw_blocks_add() for a block that starts, without giving up. */
void qfw_blocks_put(qfw_blocks_t *blocks, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    uint8_t code, qfw_time_t now);

/*! Returns how many it has ended. */
size_t qfw_blocks_remove(qfw_blocks_t *blocks, const qfw_target_t *target, qfw_time_t now);

void qfw_blocks_each(qfw_blocks_t *blocks, qfw_time_t now,
                     void (*visit)(const qfw_notice_t *block, uint32_t seconds_left, void *ctx),
                     void *ctx);
