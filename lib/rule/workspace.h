// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Memory for the rare match that backtracks further than a worker's stack allows.
 *
 * It is reserved while any regular expression exists, and all share it. The system backs only the
 * pages that a match has used.
 */

#pragma once

#include <stdbool.h>
#include <stddef.h>

/*!
 * PCRE2 doubles its memory from 20 KiB as it needs more, so this leaves it 2.5 MiB. The longest
 * name is about 1,000 characters, and a step back takes 128 bytes and 16 for each group of the
 * pattern.
 */
#define QFW_WORKSPACE_SIZE ((size_t)5 << 20)

/*! Any thread may call these two, but they lock. Returns false without memory. */
bool qfw_workspaces_hold(void);

void qfw_workspaces_release(void);

/*! For a thread that relies on a hold. Never waits, and returns NULL if all are in use. */
char *qfw_workspace_take(void);

void qfw_workspace_return(const char *workspace);
