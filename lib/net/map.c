// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/map.h"

#include <stdlib.h>

#include "lib/base/table.h"

static bool push(qfw_array_t *array, const void *item, size_t size)
{
	void *stored = qfw_array_push(array, size);
	return stored != NULL && memcpy(stored, item, size) != NULL;
}

/*! A step says: from this address on, the value is this. Only those that change it are kept. */
static bool add_step_v4(qfw_array_t *steps, uint32_t addr, uint32_t value)
{
	const uint64_t *keys = steps->items;
	if (steps->count > 0 && keys[steps->count - 1] >> 32 == addr) {
		steps->count--;
	}
	return (steps->count > 0 && (uint32_t)keys[steps->count - 1] == value) ||
	       push(steps, &(uint64_t){ (uint64_t)addr << 32 | value }, sizeof(*keys));
}

static bool add_step_v6(qfw_map_builder_t *builder, qfw_addr_t addr, uint32_t value)
{
	const uint64_t *highs = builder->v6.items;
	const uint64_t *lows = builder->v6_low.items;
	const uint32_t *values = builder->v6_value.items;
	size_t count = builder->v6_value.count;
	if (count > 0 && highs[count - 1] == addr.high && lows[count - 1] == addr.low) {
		builder->v6.count = builder->v6_low.count = builder->v6_value.count = --count;
	}
	return (count > 0 && values[count - 1] == value) ||
	       (push(&builder->v6, &addr.high, sizeof(*highs)) &&
	        push(&builder->v6_low, &addr.low, sizeof(*lows)) &&
	        push(&builder->v6_value, &value, sizeof(*values)));
}

static bool add_step(qfw_map_builder_t *builder, bool v4, qfw_addr_t addr, uint32_t value)
{
	return v4 ? add_step_v4(&builder->v4, (uint32_t)addr.low, value) :
	            add_step_v6(builder, addr, value);
}

static qfw_addr_t family_start(bool v4)
{
	return v4 ? qfw_addr_v4(0) : (qfw_addr_t){ 0, 0 };
}

/*! Every address has a step at or before it. */
static bool start(qfw_map_builder_t *builder, bool v4)
{
	return (v4 ? &builder->v4 : &builder->v6)->count > 0 ||
	       add_step(builder, v4, family_start(v4), 0);
}

bool qfw_map_add(qfw_map_builder_t *builder, qfw_range_t range, uint32_t value)
{
	bool v4 = qfw_range_is_v4(range);
	qfw_addr_t after = qfw_addr_next(range.last);
	bool at_end = v4 ? !qfw_addr_is_v4(after) : qfw_addr_equal(after, family_start(false));
	return start(builder, v4) && add_step(builder, v4, range.first, value) &&
	       (at_end || add_step(builder, v4, after, 0));
}

/*! Each part is freed once it is copied, so that the next copy can have its memory. */
static bool fill(qfw_map_t *map, qfw_map_builder_t *builder)
{
	size_t count = builder->v6.count;
	QFW_ARRAY_EACH(const uint64_t, low, &builder->v6_low) {
		map->splits_64 |= *low != 0;
	}
	map->v6_low = qfw_table_copy(builder->v6_low.items, count * sizeof(*map->v6_low), 0);
	qfw_array_clear(&builder->v6_low);
	map->v6_value = qfw_table_copy(builder->v6_value.items, count * sizeof(*map->v6_value), 0);
	qfw_array_clear(&builder->v6_value);
	bool ok = map->v6_low != NULL && map->v6_value != NULL &&
	          qfw_rank_init(&map->v6, builder->v6.items, count);
	qfw_array_clear(&builder->v6);
	return ok && qfw_rank_init(&map->v4, builder->v4.items, builder->v4.count);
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
	qfw_array_clear(&builder->v4);
	qfw_array_clear(&builder->v6);
	qfw_array_clear(&builder->v6_low);
	qfw_array_clear(&builder->v6_value);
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
	__builtin_prefetch(&map->v6_value[end - 1]);
	if (map->v6.keys[end - 1] != addr.high || !map->splits_64 ||
	    map->v6_low[end - 1] <= addr.low) {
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

static uint32_t step_value(const qfw_map_t *map, bool v4, size_t step)
{
	return v4 ? (uint32_t)map->v4.keys[step] : map->v6_value[step];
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
	return step_value(map, v4, step);
}

bool qfw_map_any(const qfw_map_t *map, bool v4, bool (*wanted)(uint32_t value))
{
	for (size_t step = 0; step < (v4 ? map->v4.count : map->v6.count); step++) {
		if (wanted(step_value(map, v4, step))) {
			return true;
		}
	}
	return false;
}

static qfw_addr_t step_last(const qfw_map_t *map, bool v4, size_t step, qfw_addr_t end)
{
	bool has_next = step + 1 < (v4 ? map->v4.count : map->v6.count);
	return has_next ? qfw_addr_previous(step_addr(map, v4, step + 1)) : end;
}

static bool walk_family(const qfw_map_t *const *maps, size_t count, bool v4, qfw_map_visit_f *visit,
                        void *ctx)
{
	qfw_addr_t end =
		qfw_net_range((qfw_net_t){ family_start(v4), v4 ? QFW_V4_OFFSET : 0 }).last;
	size_t steps[QFW_MAP_WALK_MAX] = { 0 };
	uint32_t values[QFW_MAP_WALK_MAX] = { 0 };
	qfw_addr_t lasts[QFW_MAP_WALK_MAX];
	for (qfw_range_t range = { .first = family_start(v4) };;
	     range.first = qfw_addr_next(range.last)) {
		range.last = end;
		for (size_t i = 0; i < count; i++) {
			if (maps[i] == NULL) {
				continue;
			}
			if (steps[i] == 0 || qfw_addr_less(lasts[i], range.first)) {
				values[i] = step_value(maps[i], v4, steps[i]);
				lasts[i] = step_last(maps[i], v4, steps[i]++, end);
			}
			range.last = qfw_addr_less(lasts[i], range.last) ? lasts[i] : range.last;
		}
		// A piece of IPv6 that lies inside the mapped block stands for no address.
		if (qfw_range_is_v4(range) == v4 && !visit(range, values, ctx)) {
			return false;
		}
		if (qfw_addr_equal(range.last, end)) {
			return true;
		}
	}
}

bool qfw_map_walk(const qfw_map_t *const *maps, size_t count, qfw_map_visit_f *visit, void *ctx)
{
	return walk_family(maps, count, true, visit, ctx) &&
	       walk_family(maps, count, false, visit, ctx);
}
