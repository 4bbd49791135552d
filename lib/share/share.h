// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Sharing a policy's blocks with other servers: what is sent, and when.
 *
 * All of it is for the thread that polls the blocks, and does nothing for a policy without `sync`.
 */

#pragma once

#include <jansson.h>

#include "lib/policy/state.h"

typedef void qfw_share_log_f(int priority, const char *line, void *ctx);

/*! Passes on what qfw_state_poll() has reported. */
void qfw_share_note(const qfw_state_t *state, const qfw_notice_t *notice, qfw_time_t now);

/*! Passes on an operator's unblock. Report the notices that wait first, or they would undo it. */
void qfw_share_unblock(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now);

/*! Takes in what has come, and sends what is due. Call it often. */
void qfw_share_poll(const qfw_state_t *state, qfw_time_t now, qfw_share_log_f *log, void *ctx);

/*! Disconnects until the next poll, for a policy that is no longer in use. */
void qfw_share_leave(const qfw_state_t *state);

/*! Returns the connection's state and counters, or NULL. */
json_t *qfw_share_json(const qfw_state_t *state);
