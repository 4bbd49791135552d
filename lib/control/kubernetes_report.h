// SPDX-License-Identifier: GPL-3.0-or-later

/*! The list of pods, for `status`, `explain` and the log. */

#pragma once

#include "lib/policy/state.h"

/*! Returns NULL if no rule of the policy asks about pods, like the next. */
json_t *qfw_kubernetes_json(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now);

/*! The pod at an address. It is empty for none, and has "error" if the list cannot tell. */
json_t *qfw_pod_json(const qfw_policy_t *policy, const qfw_state_t *state, qfw_addr_t addr,
                     qfw_time_t now);

/*! Writes a line if the state is not the one in `told`, which starts as 0. Returns its priority,
 * or -1 for no line. */
int qfw_kubernetes_news(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now,
                        unsigned *told, qfw_error_t *line);
