// SPDX-License-Identifier: GPL-3.0-or-later

/*! Whose work a download is, when root starts it. Root must not act on another user's word. */

#pragma once

#include "tool/user.h"

/*!
 * Returns the first user other than root who can change what a path leads to: the owner of a part
 * of it, or `knotd` through its group. Returns 0 if there is none.
 */
uid_t qfw_path_controller(const char *path, const qfw_user_t *knotd);

/*! Gives up root for good. */
bool qfw_become(uid_t uid);
