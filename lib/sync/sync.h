// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Sharing a policy's blocks with other servers: what is sent, and when.
 *
 * All of it is for the thread that polls the blocks, and does nothing for a policy without `sync`.
 */

#pragma once

#include <jansson.h>

#include "lib/sync/state.h"

typedef void qfw_sync_log_f(int priority, const char *line, void *ctx);

/*! Passes on what qfw_state_poll() has reported. */
void qfw_sync_note(const qfw_sync_t *sync, const qfw_notice_t *notice, qfw_time_t now);

/*! Passes on an operator's unblock. Report the notices that wait first, or they would undo it. */
void qfw_sync_unblock(const qfw_sync_t *sync, const qfw_target_t *target, qfw_time_t now);

/*! Takes in what has come, and sends what is due. Call it often. */
void qfw_sync_poll(const qfw_sync_t *sync, qfw_time_t now, qfw_sync_log_f *log, void *ctx);

/*! Disconnects until the next poll, for a policy that is no longer in use. */
void qfw_sync_leave(const qfw_sync_t *sync);

/*! Returns the connection's state and counters, or NULL. */
json_t *qfw_sync_json(const qfw_sync_t *sync);
