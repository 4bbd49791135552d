// SPDX-License-Identifier: GPL-3.0-or-later

/*! What `qfirewall check` does with a policy file, and with a knot.conf. */

#pragma once

#include "tool/findings.h"
#include "tool/user.h"

void qfw_check_policy_file(json_t *findings, const char *path, const qfw_user_t *user);

/*!
 * Takes the user from server.user, if that is set and `user` is not `fixed`.
 *
 * Returns false for a valid file without a section of the firewall.
 */
bool qfw_check_knot_conf(json_t *findings, const char *path, qfw_user_t *user, bool fixed);
