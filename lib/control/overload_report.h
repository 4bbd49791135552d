// SPDX-License-Identifier: GPL-3.0-or-later

/*! What `status`, `explain` and `top` say of `flood-defence`. For the thread that steps it. */

#pragma once

#include "lib/base/json.h"
#include "lib/policy/state.h"

/*! Whether the policy is in overload, and what it then sheds. NULL without `flood-defence`. */
json_t *qfw_overload_json(const qfw_state_t *state, qfw_time_t now);

/*! How far a source is trusted, with the reason in words as "why". */
json_t *qfw_trust_json(const qfw_overload_t *overload, qfw_addr_t source);

/*! Adds "trust" to each row of a ranking of clients. */
void qfw_trust_annotate(json_t *rows, const qfw_overload_t *overload);
