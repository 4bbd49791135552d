// SPDX-License-Identifier: GPL-3.0-or-later

/*! knotd's own control socket and its clients, as the process's descriptors show them. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "module/knotd/api.h"

typedef struct {
	int listener; /*!< -1 while knotd starts or stops. */
	size_t callers;
	bool is_one_user; /*!< There are callers, and all are `user`. */
	uid_t user;
} qfw_knotd_control_t;

/*!
 * Marks the UNIX sockets on which knotd serves DNS, so that they and their clients are not taken
 * for those of control. Call it in each load. knotd binds them at its start only, so once is
 * enough.
 */
void qfw_knotd_control_prepare(knotd_mod_t *mod);

/*! Returns false if the descriptors cannot be listed. */
bool qfw_knotd_control_find(qfw_knotd_control_t *found);

/*! Looks for the socket, unless it has been seen. For the service thread, like the next. */
void qfw_knotd_control_watch(void);

/*!
 * Tells if the socket was seen and is closed, which is the first step of a stop.
 *
 * In the last step, knotd frees its configuration before it unloads the global modules, and does
 * not wait for RCU readers. A read that starts before the first has the whole stop to end in.
 */
bool qfw_knotd_is_stopping(void);

/*! Marks a socket of the module's, so that it is not taken for knotd's. Fails for -1. */
bool qfw_socket_mark_as_ours(int fd);

/*! Finds the user at the other end of any UNIX connection. Any thread may ask. */
bool qfw_socket_peer(int fd, uid_t *uid);
