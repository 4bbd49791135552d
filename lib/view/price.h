// SPDX-License-Identifier: GPL-3.0-or-later

/*! The limiter counts in whole numbers, so the views' price factors are multiplied by a unit. */

#pragma once

#include "lib/view/view.h"

/*! What a query costs at a factor of 1, unless a view needs a finer unit. */
#define QFW_PRICE_UNIT 100U

/*!
 * Sets the prices of an array of qfw_view_t, and gives their unit. Fails if a factor is too fine
 * for a window that must also hold `qps` whole queries.
 */
bool qfw_prices_set(qfw_array_t *views, uint32_t qps, uint32_t *unit, qfw_error_t *err);
