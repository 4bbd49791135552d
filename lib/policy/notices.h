// SPDX-License-Identifier: GPL-3.0-or-later

/*! Defaults that are harmful behind resolvers, and stay because configurations rely on them. */

#pragma once

#include "lib/policy/policy.h"

/*! Adds a remark for each such default that the policy relies on. Fails without memory. */
bool qfw_notices_add(qfw_policy_t *policy);
