// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/base/json.h"
#include "lib/policy/judge.h"

/*!
 * Has the evaluator judge a query without counting it, and describes its verdict stage by stage.
 *
 * The evaluator decides. This only reads off how far the query got, and looks up the entries.
 */
json_t *qfw_explain(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
                    qfw_time_t now);
