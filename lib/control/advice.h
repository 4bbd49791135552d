// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/control/idle.h"

/*!
 * Fills an array of qfw_remark_t with the ways in which a valid policy probably does not do what
 * its writer wants. The policy's own remarks are among them.
 *
 * Scripts rely on which policies get a warning, so a new kind of finding must be advice.
 */
bool qfw_advise(const qfw_policy_t *policy, qfw_context_t context, qfw_array_t *remarks);
