// SPDX-License-Identifier: GPL-3.0-or-later

/*! The health of one policy, for `qfirewall status`. */

#pragma once

#include "lib/base/json.h"
#include "lib/policy/state.h"

/*! The policy is NULL if it could not be built. For the thread that polls the blocks. */
json_t *qfw_status(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now,
                   time_t date);
