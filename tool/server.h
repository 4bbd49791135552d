// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finding the running knotd, and its configuration file. */

#pragma once

#include "lib/control/conf_origin.h"
#include "tool/command.h"
#include "tool/user.h"

/*! Leaves `user` and `pid` alone if no server runs. After a failure it complains and returns false.
 */
bool qfw_server_find(const qfw_args_t *args, qfw_user_t *user, pid_t *pid);

/*!
 * Gives the absolute path of a server's knot.conf, or the default one for a `pid` of 0.
 *
 * Returns an exit status. `verb` tells in a complaint what the file is wanted for.
 */
int qfw_server_conf(pid_t pid, const char *verb, qfw_conf_origin_t *origin);
