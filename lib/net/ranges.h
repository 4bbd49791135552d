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

/*! Tells if a set has all of a subnet, and lengthens `scope` to keep out addresses that fare
 * otherwise. */
QFW_INLINE bool qfw_set_covers(const qfw_map_t *set, qfw_net_t subnet, unsigned *scope)
{
	unsigned length;
	bool inside = qfw_map_get_net(set, subnet.addr, &length);
	// Where the set holds just the start of the subnet, no scope short of a host is safe.
	*scope = QFW_MAX(*scope, inside && length > subnet.length ? QFW_ADDR_BITS : length);
	return inside && length <= subnet.length;
}
