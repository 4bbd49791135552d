// SPDX-License-Identifier: GPL-3.0-or-later

/*! A block or a mitigation as it is logged. */

#pragma once

#include "lib/defence/config.h"
#include "lib/defence/target.h"

/*! The detector of a block that an operator has set. */
#define QFW_DETECTOR_MANUAL "manual"

typedef enum { QFW_BLOCK_WARNING, QFW_BLOCK_STARTED, QFW_BLOCK_ENDED } qfw_change_t;

typedef struct {
	qfw_change_t change;
	qfw_action_t action;
	uint8_t code;   /*!< The action again, or a mitigation's level. */
	uint8_t number; /*!< The detector's, as in qfw_block_spec_t. */
	uint32_t duration;
	const char *detector; /*!< Static text. */
	char comment[QFW_COMMENT_SIZE];
	qfw_target_t target;
} qfw_notice_t;

/*! Writes the line, cutting a suffix short to fit `size`, which is at least 300. */
void qfw_notice_text(const qfw_notice_t *notice, bool dry_run, char *out, size_t size);
