// SPDX-License-Identifier: GPL-3.0-or-later

/*! The user that knotd runs as, and what the system lets it do. */

#pragma once

#include <sys/types.h>

#include "lib/base/error.h"

#define QFW_MAX_GROUPS 1024

/*! Zeroed, it is root, who may do anything. */
typedef struct {
	uid_t uid;
	gid_t gid;
	gid_t groups[QFW_MAX_GROUPS];
	size_t group_count;
	bool is_guess;
} qfw_user_t;

/*! Reads "USER" or "USER:GROUP", as in server.user. */
bool qfw_user_find(qfw_user_t *user, const char *text, qfw_error_t *err);

/*! Takes the user of the process at the other end of a UNIX connection. */
bool qfw_user_of_peer(qfw_user_t *user, int fd, pid_t *pid);

/*!
 * Tells if the user may use a path in a `mode` of access(), and otherwise gives the obstacle.
 *
 * A path that does not exist is no obstacle.
 */
bool qfw_user_may(const qfw_user_t *user, const char *path, int mode, qfw_error_t *err);
