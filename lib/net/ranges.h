// SPDX-License-Identifier: GPL-3.0-or-later

/*! Ranges in any order, on their way to being a set: a map whose value is 1 inside them. */

#pragma once

#include "lib/input/field.h"
#include "lib/net/map.h"

/*! The most entries in one set, from all its sources together. */
#define QFW_RANGES_MAX 20000000

/*! Reads addresses, networks and ranges into a qfw_array_t of qfw_range_t. */
extern const qfw_type_t qfw_type_ranges;

bool qfw_ranges_add(qfw_array_t *ranges, qfw_range_t range, qfw_error_t *err);

/*! Returns the set, or NULL without memory. Reorders the ranges. */
qfw_map_t *qfw_ranges_freeze(qfw_array_t *ranges);

/*! The same, but clears the ranges before the set takes its memory. */
qfw_map_t *qfw_ranges_use_up(qfw_array_t *ranges);
