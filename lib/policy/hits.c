// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/hits.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "lib/base/table.h"
#include "lib/policy/portions.h"

typedef struct {
	_Atomic uint64_t count;
	_Atomic time_t last;
} cell_t;

/*! A cell for each row in each lane. Lanes share no cache line. */
typedef struct {
	size_t references, lanes, stride;
	alignas(QFW_CACHE_LINE) cell_t cells[];
} sheet_t;

typedef struct {
	uint64_t key;
	qfw_hit_total_t past; /*!< From before the two sheets. */
	uint32_t older;       /*!< Its row in the older sheet, or QFW_DICT_NONE. */
} row_t;

struct qfw_hits {
	_Atomic time_t date;
	sheet_t *own;
	sheet_t *older; /*!< Queries go on being counted there until a reload is over. */
	struct {
		uint32_t first, count;
	} spans[QFW_DECIDER_KINDS];
	size_t references, count;
	row_t rows[];
};

static void sheet_release(sheet_t *sheet)
{
	if (sheet != NULL && --sheet->references == 0) {
		qfw_table_free(sheet);
	}
}

static qfw_hit_total_t add_sheet(qfw_hit_total_t total, const sheet_t *sheet, size_t row)
{
	for (size_t lane = 0; row != QFW_DICT_NONE && lane < sheet->lanes; lane++) {
		const cell_t *cell = &sheet->cells[lane * sheet->stride + row];
		total.count += atomic_load_explicit(&cell->count, memory_order_acquire);
		time_t last = atomic_load_explicit(&cell->last, memory_order_relaxed);
		total.last = QFW_MAX(total.last, last);
	}
	return total;
}

/*! Deciders that are written alike get different keys, by their order. */
static bool fill_rows(qfw_hits_t *hits, const qfw_array_t *deciders, qfw_arena_t *arena)
{
	qfw_dict_t twins = { 0 };
	QFW_ARRAY_EACH(const qfw_decider_t, decider, deciders) {
		uint32_t *twin = qfw_dict_put(&twins, arena, &decider->key, sizeof(decider->key));
		if (twin == NULL) {
			return false;
		}
		*twin = *twin != QFW_DICT_NONE ? *twin + 1 : 0;
		if (hits->spans[decider->kind].count++ == 0) {
			hits->spans[decider->kind].first = (uint32_t)hits->count;
		}
		hits->rows[hits->count++] = (row_t){ qfw_hash_vary(decider->key, *twin),
			                             { .since = hits->date },
			                             QFW_DICT_NONE };
	}
	return true;
}

static bool has_same_rows(const qfw_hits_t *a, const qfw_hits_t *b)
{
	size_t same = 0;
	while (a->count == b->count && same < a->count && a->rows[same].key == b->rows[same].key) {
		same++;
	}
	return same == a->count;
}

static bool inherit(qfw_hits_t *hits, const qfw_hits_t *older, qfw_arena_t *arena)
{
	qfw_dict_t places = { 0 };
	for (uint32_t i = 0; i < older->count; i++) {
		uint32_t *place =
			qfw_dict_put(&places, arena, &older->rows[i].key, sizeof(uint64_t));
		if (place == NULL) {
			return false;
		}
		*place = i;
	}
	for (row_t *row = hits->rows; row < hits->rows + hits->count; row++) {
		row->older = qfw_dict_get(&places, &row->key, sizeof(row->key));
		if (row->older != QFW_DICT_NONE) {
			const row_t *before = &older->rows[row->older];
			row->past = add_sheet(before->past, older->older, before->older);
		}
	}
	hits->older = older->own;
	hits->older->references++;
	return true;
}

static bool add_own_sheet(qfw_hits_t *hits, unsigned lanes)
{
	const size_t per_line = QFW_CACHE_LINE / sizeof(cell_t);
	size_t stride = (hits->count + per_line - 1) / per_line * per_line;
	hits->own = qfw_table_alloc_sparse(sizeof(sheet_t) + lanes * stride * sizeof(cell_t));
	if (hits->own != NULL) {
		*hits->own = (sheet_t){ .references = 1, .lanes = lanes, .stride = stride };
	}
	return hits->own != NULL;
}

qfw_hits_t *qfw_hits_new(const qfw_policy_t *policy, qfw_hits_t *older, unsigned lanes, time_t date)
{
	qfw_array_t deciders = { 0 };
	qfw_arena_t arena = { 0 };
	qfw_hits_t *hits = qfw_deciders_list(policy, &deciders) ?
	                           calloc(1, sizeof(*hits) + deciders.count * sizeof(row_t)) :
	                           NULL;
	if (hits != NULL) {
		hits->references = 1;
		hits->date = date;
	}
	bool ok = hits != NULL && fill_rows(hits, &deciders, &arena);
	if (ok && older != NULL && has_same_rows(hits, older)) {
		qfw_hits_release(hits);
		hits = older;
		hits->references++;
	} else if (!ok || !add_own_sheet(hits, lanes) ||
	           (older != NULL && !inherit(hits, older, &arena))) {
		qfw_hits_release(hits);
		hits = NULL;
	}
	qfw_array_clear(&deciders);
	qfw_arena_clear(&arena);
	return hits;
}

void qfw_hits_release(qfw_hits_t *hits)
{
	if (hits != NULL && --hits->references == 0) {
		sheet_release(hits->own);
		sheet_release(hits->older);
		free(hits);
	}
}

void qfw_hits_set_date(qfw_hits_t *hits, time_t date)
{
	if (atomic_load_explicit(&hits->date, memory_order_relaxed) != date) {
		atomic_store_explicit(&hits->date, date, memory_order_relaxed);
	}
}

/*! An index that the kind does not have, such as QFW_NO_RULE, counts nothing. */
static void add(qfw_hit_lane_t lane, unsigned kind, size_t index, uint64_t amount)
{
	const qfw_hits_t *hits = lane.hits;
	if (index >= hits->spans[kind].count || amount == 0) {
		return;
	}
	cell_t *cell =
		&hits->own->cells[lane.lane * hits->own->stride + hits->spans[kind].first + index];
	atomic_store_explicit(&cell->last, atomic_load_explicit(&hits->date, memory_order_relaxed),
	                      memory_order_relaxed);
	atomic_store_explicit(&cell->count,
	                      atomic_load_explicit(&cell->count, memory_order_relaxed) + amount,
	                      memory_order_release);
}

static unsigned kind_of(qfw_by_t by)
{
	static const uint8_t kinds[] = {
		[QFW_BY_VIEWS] = QFW_REASON_VIEW,
		[QFW_BY_EXEMPT_IF] = QFW_DECIDER_EXEMPT_IF,
		[QFW_BY_QUERY_RULES] = QFW_REASON_QUERY_RULE,
		[QFW_BY_QUERY_DEFAULT] = QFW_DECIDER_QUERY_DEFAULT,
		[QFW_BY_RESPONSE_RULES] = QFW_REASON_RESPONSE_RULE,
		[QFW_BY_UPSTREAM] = QFW_DECIDER_UPSTREAM,
	};
	return kinds[by];
}

QFW_NOINLINE void qfw_hits_count(qfw_hit_lane_t lane, const qfw_query_t *query,
                                 const qfw_verdict_t *verdict, uint64_t amount)
{
	const qfw_policy_t *policy = lane.policy;
	unsigned kind = verdict->reason;
	size_t index = 0;
	if (verdict->exempt) {
		bool is_by_key = policy->settings.exempt_keys.count > 0 && query->has_exempt_key;
		kind = is_by_key ? QFW_DECIDER_EXEMPT_KEYS : QFW_DECIDER_EXEMPT_SOURCES;
		index = is_by_key ?
		                0 :
		                qfw_portions_find_address(&policy->exempt_portions, query->source);
	} else if (verdict->by != QFW_BY_NONE) {
		kind = kind_of(verdict->by);
		index = verdict->by != QFW_BY_QUERY_DEFAULT ? verdict->index : 0;
	} else if (kind == QFW_REASON_IP_DENIED) {
		index = qfw_portions_find_address(&policy->deny_portions,
		                                  verdict->has_subnet ? verdict->subnet.addr :
		                                                        query->source);
	} else if (kind == QFW_REASON_NAME_DENIED) {
		index = qfw_portions_find_name(&policy->name_portions, query->name);
	} else if (kind == QFW_REASON_QUERY_RULE || kind == QFW_REASON_VIEW) {
		return;
	}
	add(lane, kind, index, amount);
}

QFW_NOINLINE static void count_passing(qfw_hit_lane_t lane, const qfw_verdict_t *verdict,
                                       qfw_by_t by)
{
	if (by == QFW_BY_QUERY_RULES) {
		add(lane, QFW_DECIDER_EXEMPT_IF, verdict->exempted_by, 1);
		if (verdict->view != NULL && verdict->by != QFW_BY_VIEWS) {
			add(lane, QFW_REASON_VIEW,
			    (size_t)(verdict->view - lane.policy->views.items), 1);
		}
	}
	add(lane, kind_of(by), verdict->allowed_by, 1);
	for (unsigned i = 0; i < verdict->logged_count; i++) {
		add(lane, kind_of(by), verdict->logged[i], 1);
	}
}

void qfw_hits_count_passing(qfw_hit_lane_t lane, const qfw_verdict_t *verdict, qfw_by_t by)
{
	if (verdict->view != NULL || (verdict->allowed_by & verdict->exempted_by) != QFW_NO_RULE ||
	    verdict->logged_count > 0) {
		count_passing(lane, verdict, by);
	}
}

void qfw_hits_count_block(qfw_hit_lane_t lane, const qfw_notice_t *notice)
{
	if (notice->change == QFW_BLOCK_STARTED && notice->number > 0) {
		add(lane, QFW_DECIDER_SOURCE_DETECTOR, notice->number - 1U, 1);
	}
}

bool qfw_hits_go_by_reason(const qfw_hits_t *hits, qfw_reason_t reason)
{
	return hits->spans[reason].count == 1;
}

void qfw_hits_count_reason(qfw_hit_lane_t lane, qfw_reason_t reason, uint64_t amount)
{
	add(lane, reason, 0, amount);
}

qfw_hit_total_t qfw_hits_total(const qfw_hits_t *hits, size_t row)
{
	return add_sheet(add_sheet(hits->rows[row].past, hits->older, hits->rows[row].older),
	                 hits->own, row);
}
