// SPDX-License-Identifier: GPL-3.0-or-later

/*! Remarks on what is valid but harmful behind resolvers. Both functions fail without memory. */

#pragma once

#include "lib/policy/policy.h"
#include "lib/rule/blocked_parent.h"

/*! Adds one for each harmful default. Those stay, because configurations rely on them. */
bool qfw_notices_add(qfw_policy_t *policy);

/*! Adds one if the search of a list of rules has found something, or if `query-default` does the
 * same. */
bool qfw_notices_add_blocked_parent(qfw_policy_t *policy, qfw_by_t by, const qfw_array_t *texts,
                                    const qfw_blocked_parent_t *search);
