// SPDX-License-Identifier: GPL-3.0-or-later

/*! Compiling what the address and country checks need besides the lists: databases and prefilters.
 */

#pragma once

#include "lib/policy/policy.h"

/*! After the sets. */
bool qfw_places_compile(qfw_policy_t *policy, qfw_error_t *err);
