// SPDX-License-Identifier: GPL-3.0-or-later

/*! All that a policy says of source addresses, merged so that the XDP program needs one lookup. */

#pragma once

#include "lib/kernel/layout.h"
#include "lib/policy/policy.h"

/*! Returns a map to the values that layout.h describes, or NULL without memory. */
qfw_map_t *qfw_kernel_sources(const qfw_policy_t *policy);

/*! Returns the condition of an index, which is below the number of the views' candidates. */
qfw_kernel_condition_t qfw_kernel_condition(const qfw_views_t *views, uint32_t index);
