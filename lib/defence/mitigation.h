// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a prsd mitigation does with a query that it takes for part of the flood. */

#pragma once

#include "lib/defence/defence.h"

/*! Applies the first policy that matches, or the detector's action. Returns true if it stops. */
bool qfw_mitigation_apply(const qfw_defence_t *defence, const qfw_query_t *query, qfw_time_t now,
                          qfw_verdict_t *verdict);
