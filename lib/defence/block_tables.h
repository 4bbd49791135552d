// SPDX-License-Identifier: GPL-3.0-or-later

/*! All the tables in which one policy can hold a block or a mitigation. */

#pragma once

#include "lib/defence/defence.h"
#include "lib/defence/manual.h"

#define QFW_BLOCK_TABLES 4

typedef struct {
	const qfw_defence_t *defence; /*!< The detectors' blocks and mitigations. */
	qfw_manual_t *manual;         /*!< An operator's blocks, or NULL. */
	qfw_manual_t *remote;         /*!< Other servers' blocks, or NULL. */
} qfw_block_tables_t;

/*! Gives the tables that exist, and returns how many. */
size_t qfw_block_tables_list(qfw_block_tables_t tables, qfw_blocks_t *list[QFW_BLOCK_TABLES]);

/*! Ends the blocks and mitigations of exactly this target, and returns how many there were. */
size_t qfw_block_tables_unblock(qfw_block_tables_t tables, const qfw_target_t *target,
                                qfw_time_t now);
