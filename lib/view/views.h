// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * All views of a policy, compiled so that one prefix lookup finds a query's. Frozen.
 *
 * Of the views whose conditions all hold, the longest subnet wins, then the one with more
 * conditions, then the first.
 */

#pragma once

#include "lib/base/dict.h"
#include "lib/net/map.h"
#include "lib/query/query.h"
#include "lib/view/view.h"

typedef struct {
	const qfw_view_t *items;
	qfw_map_t *map; /*!< NULL if there are no views. */
	qfw_array_t candidates;
	qfw_dict_t tags; /*!< Names and their ids, like the labels. */
	qfw_dict_t labels;
	bool needs_local;
} qfw_views_t;

/*! Compiles an array of qfw_view_t, which must outlive the result. Clear it in any case. */
bool qfw_views_compile(qfw_views_t *views, qfw_array_t *items, qfw_arena_t *arena);

void qfw_views_clear(qfw_views_t *views);

/*!
 * A value of the map, unless it is 0, is a link to the first view to try. This returns that view,
 * and moves the link on to the next. The links of views with conditions count from 1 to the number
 * of candidates.
 */
const qfw_view_t *qfw_views_follow(const qfw_views_t *views, uint32_t *link);

/*! Returns the query's view, or NULL. */
const qfw_view_t *qfw_views_find(const qfw_views_t *views, const qfw_query_t *query);
