// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/ranges.h"

#define FEW_RANGES 32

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

static void insertion_sort(qfw_range_t *ranges, size_t count)
{
	for (size_t i = 1; i < count; i++) {
		qfw_range_t range = ranges[i];
		size_t place = i;
		for (; place > 0 && qfw_addr_less(range.first, ranges[place - 1].first); place--) {
			ranges[place] = ranges[place - 1];
		}
		ranges[place] = range;
	}
}

static unsigned byte_at(qfw_addr_t addr, unsigned index)
{
	return (uint8_t)((index < 8 ? addr.high : addr.low) >> (56 - index % 8 * 8));
}

/*! A radix sort in place: linear in the count, where qsort() is not and also needs a copy. */
static void sort(qfw_range_t *ranges, size_t count)
{
	if (count <= FEW_RANGES) {
		insertion_sort(ranges, count);
		return;
	}
	unsigned common = QFW_ADDR_BITS;
	for (size_t i = 1; i < count; i++) {
		unsigned bits = qfw_addr_common(ranges[0].first, ranges[i].first);
		common = QFW_MIN(common, bits);
	}
	if (common == QFW_ADDR_BITS) {
		return;
	}

	uint32_t next[UINT8_MAX + 1];
	uint32_t end[UINT8_MAX + 1] = { 0 };
	for (size_t i = 0; i < count; i++) {
		end[byte_at(ranges[i].first, common / 8)]++;
	}
	for (unsigned pile = 0; pile <= UINT8_MAX; pile++) {
		next[pile] = pile > 0 ? end[pile - 1] : 0;
		end[pile] += next[pile];
	}
	for (unsigned pile = 0; pile <= UINT8_MAX; pile++) {
		while (next[pile] < end[pile]) {
			uint32_t from = next[pile];
			qfw_range_t range = ranges[from];
			uint32_t to = next[byte_at(range.first, common / 8)]++;
			__builtin_prefetch(&ranges[QFW_MIN(to + 4, count - 1)], 1);
			ranges[from] = ranges[to];
			ranges[to] = range;
		}
		uint32_t start = pile > 0 ? end[pile - 1] : 0;
		sort(ranges + start, end[pile] - start);
	}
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

static qfw_map_t *freeze(qfw_array_t *ranges, bool uses_up)
{
	sort(ranges->items, ranges->count);
	qfw_map_builder_t builder = { 0 };
	bool ok = add_sorted(&builder, ranges);
	if (uses_up) {
		qfw_array_clear(ranges);
	}
	qfw_map_t *map = ok ? qfw_map_freeze(&builder) : NULL;
	qfw_map_builder_clear(&builder);
	return map;
}

qfw_map_t *qfw_ranges_freeze(qfw_array_t *ranges)
{
	return freeze(ranges, false);
}

qfw_map_t *qfw_ranges_use_up(qfw_array_t *ranges)
{
	return freeze(ranges, true);
}
