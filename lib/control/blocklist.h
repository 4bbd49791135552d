// SPDX-License-Identifier: GPL-3.0-or-later

/*! Listing, setting and ending a policy's blocks on request. For the thread that polls them. */

#pragma once

#include "lib/control/json.h"
#include "lib/policy/state.h"

/*! A request to block or unblock. */
typedef struct {
	qfw_target_t target;
	qfw_sanction_t sanction; /*!< Its comment is the request's. */
} qfw_order_t;

/*! What a block that is set from outside can do. */
extern const knot_lookup_t qfw_block_actions[];

/*! Reads an address, a network or a name into a zeroed target. */
bool qfw_target_parse(const char *text, qfw_target_t *target, qfw_error_t *err);

/*! Reads "target", and maybe "for", "action" and "comment". */
bool qfw_order_read(qfw_order_t *order, const json_t *request, qfw_error_t *err);

/*! Returns the network or the name. */
json_t *qfw_target_json(const qfw_target_t *target);

/*! Appends every block and mitigation in force. */
void qfw_blocklist_list(const qfw_state_t *state, const char *id, qfw_time_t now, json_t *rows);

/*! Ends them for exactly this target, and returns how many there were. */
size_t qfw_blocklist_remove(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now);
