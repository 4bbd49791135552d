// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/ranges.h"

#include <stdlib.h>

bool qfw_ranges_add(qfw_array_t *ranges, qfw_range_t range, qfw_error_t *err)
{
	if (ranges->count == QFW_RANGES_MAX) {
		return qfw_fail(err, "over the limit of %d entries", QFW_RANGES_MAX);
	}
	qfw_range_t *stored = qfw_array_push(ranges, sizeof(range));
	if (stored == NULL) {
		return qfw_fail_memory(err);
	}
	*stored = range;
	return true;
}

static bool read_range(const qfw_value_t *value)
{
	const char *text = value->node->text;
	qfw_range_t range;
	return qfw_range_parse(text, strlen(text), &range, value->err) &&
	       qfw_ranges_add(value->target, range, value->err);
}

const qfw_type_t qfw_type_ranges = { .read = read_range,
	                             .clear = qfw_field_clear_array,
	                             .list = true };

static int by_first(const void *a, const void *b)
{
	qfw_addr_t x = ((const qfw_range_t *)a)->first;
	qfw_addr_t y = ((const qfw_range_t *)b)->first;
	return x.high != y.high ? QFW_ORDER(x.high, y.high) : QFW_ORDER(x.low, y.low);
}

/*! Adds the parts of sorted ranges that earlier ones of their family have not covered. */
static bool add_sorted(qfw_map_builder_t *builder, const qfw_array_t *ranges)
{
	qfw_range_t open[2];
	bool is_open[2] = { false, false };
	QFW_ARRAY_EACH(const qfw_range_t, range, ranges) {
		bool v4 = qfw_range_is_v4(*range);
		if (is_open[v4] && !qfw_addr_less(open[v4].last, range->first)) {
			if (qfw_addr_less(open[v4].last, range->last)) {
				open[v4].last = range->last;
			}
			continue;
		}
		if (is_open[v4] && !qfw_map_add(builder, open[v4], 1)) {
			return false;
		}
		open[v4] = *range;
		is_open[v4] = true;
	}
	return (!is_open[false] || qfw_map_add(builder, open[false], 1)) &&
	       (!is_open[true] || qfw_map_add(builder, open[true], 1));
}

qfw_map_t *qfw_ranges_freeze(qfw_array_t *ranges)
{
	if (ranges->count > 1) {
		qsort(ranges->items, ranges->count, sizeof(qfw_range_t), by_first);
	}
	qfw_map_builder_t builder = { 0 };
	qfw_map_t *map = add_sorted(&builder, ranges) ? qfw_map_freeze(&builder) : NULL;
	qfw_map_builder_clear(&builder);
	return map;
}
