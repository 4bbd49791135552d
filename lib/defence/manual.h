// SPDX-License-Identifier: GPL-3.0-or-later

/*! Blocks that an operator or another server sets. They work in any policy, and cost nothing until
 * then. */

#pragma once

#include "lib/defence/blocks.h"

#define QFW_MAX_MANUAL_BLOCKS 1024
/*! So sparse that no block ever has to make way for another. */
#define QFW_MANUAL_CAPACITY ((size_t)QFW_MAX_MANUAL_BLOCKS * 16)

typedef struct {
	qfw_blocks_t *_Atomic table; /*!< NULL before the first block. */
	atomic_bool has_names;
	qfw_secret_t secret;
} qfw_manual_t;

/*! The type of a manual block from before a restart. It reads the same, but is another pointer. */
extern const char qfw_restored_block[];

qfw_manual_t *qfw_manual_new(const qfw_secret_t *secret);

void qfw_manual_free(void *object);

/*! Returns the table, making it if need be, or NULL. */
qfw_blocks_t *qfw_manual_open(qfw_manual_t *manual);

/*! Replaces any block of the same target. One thread calls it, the one that polls the table. */
bool qfw_manual_add(qfw_manual_t *manual, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    qfw_time_t now, qfw_error_t *err);

static inline qfw_blocks_t *qfw_manual_table(const qfw_manual_t *manual)
{
	return atomic_load_explicit(&manual->table, memory_order_acquire);
}

/*! Returns true if a block stops the query. Only if there is a table. */
bool qfw_manual_judge(const qfw_manual_t *manual, const qfw_query_t *query, qfw_time_t now,
                      qfw_verdict_t *verdict);
