// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/view/views.h"

#include <stdlib.h>

/*!
 * A value of the map is a link: 0 for no view, this flag with the index of a view that has no
 * other condition, or else the number, from 1, of a candidate.
 */
#define CERTAIN (UINT32_C(1) << 31)

/*! A view to try, and the link to follow if its conditions do not hold. */
typedef struct {
	uint32_t view;
	uint32_t otherwise;
} candidate_t;

typedef struct {
	qfw_net_t net;
	uint32_t view;
	unsigned conditions;
} entry_t;

/*! Turns nested subnets of one family into ranges that do not overlap. */
typedef struct {
	qfw_map_builder_t *builder;
	qfw_addr_t next; /*!< The first address that has not been given a value. */
	bool done;       /*!< There is none. */
	size_t depth;
	struct {
		qfw_range_t range;
		uint32_t link;
	} open[QFW_ADDR_BITS + 1];
} sweep_t;

/*! Each entry comes after all that it wins over. */
static int by_rank(const void *a, const void *b)
{
	const entry_t *x = a;
	const entry_t *y = b;
	if (!qfw_addr_equal(x->net.addr, y->net.addr)) {
		return qfw_addr_less(x->net.addr, y->net.addr) ? -1 : 1;
	}
	if (x->net.length != y->net.length) {
		return QFW_ORDER(x->net.length, y->net.length);
	}
	return x->conditions != y->conditions ? QFW_ORDER(x->conditions, y->conditions) :
	                                        QFW_ORDER(y->view, x->view);
}

/*! Gives the innermost open subnet's link to the addresses up to `last`. */
static bool fill_to(sweep_t *sweep, qfw_addr_t last)
{
	if (sweep->done || qfw_addr_less(last, sweep->next)) {
		return true;
	}
	qfw_range_t range = { sweep->next, last };
	sweep->next = qfw_addr_next(last);
	sweep->done = qfw_addr_less(sweep->next, last);
	// An IPv6 subnet can leave a piece inside the mapped block, which it does not speak for.
	return qfw_range_is_v4(range) != qfw_range_is_v4(sweep->open[0].range) ||
	       qfw_map_add(sweep->builder, range, sweep->open[sweep->depth - 1].link);
}

/*! Closes the subnets that end before an address, or all if it is NULL. */
static bool close_before(sweep_t *sweep, const qfw_addr_t *addr)
{
	for (; sweep->depth > 0; sweep->depth--) {
		qfw_addr_t last = sweep->open[sweep->depth - 1].range.last;
		if (addr != NULL && !qfw_addr_less(last, *addr)) {
			break;
		}
		if (!fill_to(sweep, last)) {
			return false;
		}
	}
	return true;
}

static bool add_entry(qfw_views_t *views, sweep_t *sweep, const entry_t *entry)
{
	qfw_range_t range = qfw_net_range(entry->net);
	if (!close_before(sweep, &range.first) ||
	    (sweep->depth > 0 && qfw_addr_less(sweep->next, range.first) &&
	     !fill_to(sweep, qfw_addr_previous(range.first)))) {
		return false;
	}
	sweep->next = range.first;

	uint32_t link = CERTAIN | entry->view;
	if (entry->conditions > 0) {
		candidate_t *candidate = qfw_array_push(&views->candidates, sizeof(*candidate));
		if (candidate == NULL) {
			return false;
		}
		*candidate =
			(candidate_t){ entry->view,
			               sweep->depth > 0 ? sweep->open[sweep->depth - 1].link : 0 };
		link = (uint32_t)views->candidates.count;
	}
	if (sweep->depth == 0 ||
	    memcmp(&sweep->open[sweep->depth - 1].range, &range, sizeof(range)) != 0) {
		sweep->open[sweep->depth++].range = range;
	}
	sweep->open[sweep->depth - 1].link = link;
	return true;
}

static bool build_map(qfw_views_t *views, qfw_array_t *entries)
{
	qfw_map_builder_t builder = { 0 };
	sweep_t sweeps[2] = { { .builder = &builder }, { .builder = &builder } };
	qsort(entries->items, entries->count, sizeof(entry_t), by_rank);
	bool ok = true;
	QFW_ARRAY_EACH(const entry_t, entry, entries) {
		ok = ok &&
		     add_entry(views, &sweeps[qfw_range_is_v4(qfw_net_range(entry->net))], entry);
	}
	if (ok && close_before(&sweeps[false], NULL) && close_before(&sweeps[true], NULL)) {
		views->map = qfw_map_freeze(&builder);
	}
	qfw_map_builder_clear(&builder);
	return views->map != NULL;
}

static bool number_marks(qfw_dict_t *ids, qfw_array_t *marks, qfw_arena_t *arena)
{
	QFW_ARRAY_EACH(qfw_mark_t, mark, marks) {
		uint32_t *id = qfw_dict_put(ids, arena, mark->name, strlen(mark->name));
		if (id == NULL) {
			return false;
		}
		mark->id = *id = *id != QFW_DICT_NONE ? *id : (uint32_t)ids->count;
	}
	return true;
}

static bool add_view(qfw_views_t *views, qfw_view_t *view, qfw_array_t *entries, qfw_arena_t *arena)
{
	QFW_ARRAY_EACH(const qfw_net_t, net, &view->subnets) {
		entry_t *entry = qfw_array_push(entries, sizeof(*entry));
		if (entry == NULL) {
			return false;
		}
		*entry = (entry_t){ *net, (uint32_t)(view - views->items),
			            (unsigned)view->has_destination + (view->protocols != 0) };
	}
	qfw_array_clear(&view->subnets);
	views->needs_local |= view->has_destination;
	return number_marks(&views->tags, &view->tags, arena) &&
	       number_marks(&views->labels, &view->labels, arena);
}

bool qfw_views_compile(qfw_views_t *views, qfw_array_t *items, qfw_arena_t *arena)
{
	*views = (qfw_views_t){ .items = items->items };
	qfw_array_t entries = { 0 };
	bool ok = true;
	QFW_ARRAY_EACH(qfw_view_t, view, items) {
		ok = ok && add_view(views, view, &entries, arena);
	}
	ok = ok && (entries.count == 0 || build_map(views, &entries));
	qfw_array_clear(&entries);
	return ok;
}

void qfw_views_clear(qfw_views_t *views)
{
	qfw_map_free(views->map);
	qfw_array_clear(&views->candidates);
}

static bool holds(const qfw_view_t *view, const qfw_query_t *query)
{
	return (view->protocols == 0 || (view->protocols >> query->proto & 1)) &&
	       (!view->has_destination ||
	        qfw_range_has(qfw_net_range(view->destination), query->local));
}

const qfw_view_t *qfw_views_follow(const qfw_views_t *views, uint32_t *link)
{
	uint32_t view = *link - CERTAIN;
	if (*link & CERTAIN) {
		*link = 0;
	} else {
		const candidate_t *candidate =
			(const candidate_t *)views->candidates.items + *link - 1;
		view = candidate->view;
		*link = candidate->otherwise;
	}
	return &views->items[view];
}

const qfw_view_t *qfw_views_find(const qfw_views_t *views, const qfw_query_t *query)
{
	uint32_t link = views->map != NULL ? qfw_map_get(views->map, query->source) : 0;
	while (link != 0) {
		bool is_certain = link & CERTAIN;
		const qfw_view_t *view = qfw_views_follow(views, &link);
		if (is_certain || holds(view, query)) {
			return view;
		}
	}
	return NULL;
}
