// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The file in `state-dir` that carries a policy's known sources and manual blocks over a restart.
 *
 * It has two lines. The first is a JSON object, and the second the XXH128 of the first in
 * hexadecimal. docs/reference/flood-defence.md gives the members.
 */

#pragma once

#include "lib/policy/state.h"

#define QFW_STATE_VERSION 1

/*! Both clocks at one moment. A block's end is stored as a date, since the other restarts. */
typedef struct {
	qfw_time_t now;
	time_t date;
} qfw_clocks_t;

/*! Replaces the file whole, or fails and leaves it. For the thread that polls the blocks. */
bool qfw_state_save(const qfw_state_t *state, const char *folder, const char *id,
                    qfw_clocks_t clocks, qfw_error_t *err);

/*!
 * Fills a state that no query has used. No file is no failure. One that cannot be read changes
 * nothing, and is moved out of the way of the next save.
 */
bool qfw_state_restore(const qfw_state_t *state, const char *folder, const char *id,
                       qfw_clocks_t clocks, qfw_error_t *err);
