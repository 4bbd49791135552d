// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/map.h"

#include <stdlib.h>

#include "lib/base/table.h"

/*! From this address on, the value is this. */
typedef struct {
	qfw_addr_t addr;
	uint32_t value;
} step_t;

static bool add_step(qfw_array_t *steps, qfw_addr_t addr, uint32_t value)
{
	const step_t *items = steps->items;
	if (steps->count > 0 && qfw_addr_equal(items[steps->count - 1].addr, addr)) {
		steps->count--;
	}
	if (steps->count > 0 && items[steps->count - 1].value == value) {
		return true;
	}
	step_t *step = qfw_array_push(steps, sizeof(*step));
	if (step != NULL) {
		*step = (step_t){ addr, value };
	}
	return step != NULL;
}

static qfw_addr_t family_start(bool v4)
{
	return v4 ? qfw_addr_v4(0) : (qfw_addr_t){ 0, 0 };
}

/*! Every address has a step at or before it. */
static bool start(qfw_map_builder_t *builder, bool v4)
{
	return builder->steps[v4].count > 0 || add_step(&builder->steps[v4], family_start(v4), 0);
}

bool qfw_map_add(qfw_map_builder_t *builder, qfw_range_t range, uint32_t value)
{
	bool v4 = qfw_range_is_v4(range);
	qfw_addr_t after = qfw_addr_next(range.last);
	bool at_end = v4 ? !qfw_addr_is_v4(after) : qfw_addr_equal(after, family_start(false));
	return start(builder, v4) && add_step(&builder->steps[v4], range.first, value) &&
	       (at_end || add_step(&builder->steps[v4], after, 0));
}

static bool index_steps(qfw_rank_t *rank, const qfw_array_t *steps, bool v4)
{
	const step_t *items = steps->items;
	uint64_t *keys = qfw_table_alloc(steps->count * sizeof(*keys));
	if (keys == NULL) {
		return false;
	}
	for (size_t i = 0; i < steps->count; i++) {
		keys[i] = v4 ? items[i].addr.low << 32 | items[i].value : items[i].addr.high;
	}
	bool ok = qfw_rank_init(rank, keys, steps->count);
	qfw_table_free(keys);
	return ok;
}

static bool fill(qfw_map_t *map, const qfw_map_builder_t *builder)
{
	const qfw_array_t *v6 = &builder->steps[false];
	map->v6_low = qfw_table_alloc(v6->count * sizeof(*map->v6_low));
	map->v6_value = qfw_table_alloc(v6->count * sizeof(*map->v6_value));
	if (map->v6_low == NULL || map->v6_value == NULL) {
		return false;
	}
	const step_t *items = v6->items;
	for (size_t i = 0; i < v6->count; i++) {
		map->v6_low[i] = items[i].addr.low;
		map->v6_value[i] = items[i].value;
	}
	return index_steps(&map->v6, v6, false) &&
	       index_steps(&map->v4, &builder->steps[true], true);
}

qfw_map_t *qfw_map_freeze(qfw_map_builder_t *builder)
{
	qfw_map_t *map = calloc(1, sizeof(*map));
	if (map == NULL || !start(builder, false) || !start(builder, true) || !fill(map, builder)) {
		qfw_map_free(map);
		return NULL;
	}
	return map;
}

void qfw_map_builder_clear(qfw_map_builder_t *builder)
{
	qfw_array_clear(&builder->steps[false]);
	qfw_array_clear(&builder->steps[true]);
}

void qfw_map_free(void *object)
{
	qfw_map_t *map = object;
	if (map == NULL) {
		return;
	}
	qfw_rank_clear(&map->v4);
	qfw_rank_clear(&map->v6);
	qfw_table_free(map->v6_low);
	qfw_table_free(map->v6_value);
	free(map);
}

QFW_INLINE size_t step_v6(const qfw_map_t *map, qfw_addr_t addr)
{
	size_t end = qfw_rank(&map->v6, addr.high);
	if (map->v6.keys[end - 1] != addr.high) {
		return end - 1;
	}
	// Some steps lie in the same /64, and the low half decides.
	size_t begin = addr.high > 0 ? qfw_rank(&map->v6, addr.high - 1) : 0;
	while (begin < end) {
		size_t middle = begin + (end - begin) / 2;
		if (map->v6_low[middle] <= addr.low) {
			begin = middle + 1;
		} else {
			end = middle;
		}
	}
	return end - 1;
}

uint32_t qfw_map_get_v6(const qfw_map_t *map, qfw_addr_t addr)
{
	return map->v6_value[step_v6(map, addr)];
}

static qfw_addr_t step_addr(const qfw_map_t *map, bool v4, size_t step)
{
	return v4 ? qfw_addr_v4((uint32_t)(map->v4.keys[step] >> 32)) :
	            (qfw_addr_t){ map->v6.keys[step], map->v6_low[step] };
}

uint32_t qfw_map_get_net(const qfw_map_t *map, qfw_addr_t addr, unsigned *length)
{
	bool v4 = qfw_addr_is_v4(addr);
	size_t step = v4 ? qfw_map_step_v4(map, addr) : step_v6(map, addr);

	// The network must be long enough to leave out the nearest other value on each side.
	*length = v4 ? QFW_V4_OFFSET : 0;
	if (step > 0) {
		*length = qfw_addr_common(addr, qfw_addr_previous(step_addr(map, v4, step))) + 1;
	}
	if (step + 1 < (v4 ? map->v4.count : map->v6.count)) {
		unsigned above = qfw_addr_common(addr, step_addr(map, v4, step + 1)) + 1;
		*length = QFW_MAX(*length, above);
	}
	return v4 ? (uint32_t)map->v4.keys[step] : map->v6_value[step];
}
