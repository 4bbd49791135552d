// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A frozen map from every address to a number, 0 where nothing was added.
 *
 * It keeps the addresses at which the number changes. Any thread may read it.
 */

#pragma once

#include "lib/base/array.h"
#include "lib/net/addr.h"
#include "lib/net/rank.h"

typedef struct {
	qfw_rank_t v4; /*!< A key is the address, then its value, so one read finds both. */
	qfw_rank_t v6; /*!< A key is the high half of the address. */
	uint64_t *v6_low;
	uint32_t *v6_value;
	bool splits_64; /*!< Some low half is not zero. */
} qfw_map_t;

/*! Zeroed, it is empty. */
typedef struct {
	qfw_array_t v4; /*!< These hold what the members of a map will. */
	qfw_array_t v6;
	qfw_array_t v6_low;
	qfw_array_t v6_value;
} qfw_map_builder_t;

/*! Gives a range its value. Within a family, ranges come in order and do not overlap. */
bool qfw_map_add(qfw_map_builder_t *builder, qfw_range_t range, uint32_t value);

/*! Returns the map, or NULL without memory. The builder can then only be cleared. */
qfw_map_t *qfw_map_freeze(qfw_map_builder_t *builder);

void qfw_map_builder_clear(qfw_map_builder_t *builder);

void qfw_map_free(void *object);

uint32_t qfw_map_get_v6(const qfw_map_t *map, qfw_addr_t addr);

QFW_INLINE size_t qfw_map_step_v4(const qfw_map_t *map, qfw_addr_t addr)
{
	return qfw_rank(&map->v4, addr.low << 32 | UINT32_MAX) - 1;
}

QFW_INLINE uint32_t qfw_map_get(const qfw_map_t *map, qfw_addr_t addr)
{
	if (!qfw_addr_is_v4(addr)) {
		return qfw_map_get_v6(map, addr);
	}
	return (uint32_t)map->v4.keys[qfw_map_step_v4(map, addr)];
}

/*! Also gives the length of the largest network around the address that has one value. */
uint32_t qfw_map_get_net(const qfw_map_t *map, qfw_addr_t addr, unsigned *length);

/*! Tells if any address of a family has a value that is `wanted`. */
bool qfw_map_any(const qfw_map_t *map, bool v4, bool (*wanted)(uint32_t value));

#define QFW_MAP_WALK_MAX 8

/*! `values` has each map's value in the range. Returns false to end the walk. */
typedef bool qfw_map_visit_f(qfw_range_t range, const uint32_t *values, void *ctx);

/*!
 * Visits, IPv4 first and in order, the longest ranges in which none of several maps changes. A map
 * that is NULL has 0 everywhere. Returns false if a visit did.
 */
bool qfw_map_walk(const qfw_map_t *const *maps, size_t count, qfw_map_visit_f *visit, void *ctx);
