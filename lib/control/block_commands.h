// SPDX-License-Identifier: GPL-3.0-or-later

/*! Requests to set or end a block, and the list of those in force. For the thread that polls them.
 */

#pragma once

#include "lib/base/json.h"
#include "lib/policy/state.h"

/*! A request to block or unblock. */
typedef struct {
	qfw_target_t target;
	qfw_block_spec_t spec; /*!< Its comment is the request's. */
} qfw_block_request_t;

/*! Reads "target", and maybe "for", "action" and "comment". */
bool qfw_block_request_read(qfw_block_request_t *block, const json_t *request, qfw_error_t *err);

/*! Appends every block and mitigation in force. */
void qfw_block_list_json(const qfw_state_t *state, const char *id, bool dry_run, qfw_time_t now,
                         json_t *rows);

/*! Reads the value of `--for`, such as "10m". */
bool qfw_duration_parse(const char *text, uint32_t *seconds, qfw_error_t *err);
