// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <jansson.h>

#include "lib/policy/hits.h"

/*! Returns an array with each decider of a policy and its hits, or NULL without memory. */
json_t *qfw_hits_json(const qfw_policy_t *policy, const qfw_hits_t *hits, time_t date);
