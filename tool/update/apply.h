// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/base/json.h"
#include "tool/command.h"

/*!
 * Has the running server read its files again, and waits until it has. Returns its policies as
 * `status` has them, or JSON's null if no server runs and `may_be_down`. After a failure it
 * complains and returns NULL.
 */
json_t *qfw_update_apply(const qfw_args_t *args, bool may_be_down);
