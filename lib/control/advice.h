// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/policy/policy.h"

/*!
 * Returns warnings, as an array of qfw_error_t, about a valid policy that probably does not do
 * what its writer wants. The policy's own remarks are among them.
 */
bool qfw_advise(const qfw_policy_t *policy, qfw_array_t *warnings);
