// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/policy/settings.h"
#include "tool/user.h"

/*! Calls `found` for each file of a policy that the user cannot read, or write as knotd must. */
void qfw_check_files(const qfw_settings_t *settings, const qfw_user_t *user,
                     void (*found)(const qfw_error_t *message, void *ctx), void *ctx);
