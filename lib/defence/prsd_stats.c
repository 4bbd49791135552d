// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/prsd_stats.h"

#include "lib/base/table.h"

/*! More than a resolver's queries for one name: A, AAAA, HTTPS and a few retries. */
#define REGULAR_WEIGHT 8
#define REGULAR_HORIZON 86400

/*! The stamp covers the suffix and the step, so a new owner or step finds the tallies stale. */
typedef struct {
	_Atomic uint32_t stamp;
	_Atomic uint32_t of[QFW_TALLY_COUNT];
} step_t;

struct qfw_prsd_stats {
	qfw_secret_t secret;
	qfw_slot_t *names;
	qfw_slot_t *suffixes;
	step_t (*steps)[QFW_PRSD_STEPS];
	qfw_trickle_t trickles[QFW_PRSD_SUFFIXES];
	_Atomic uint8_t suspicions[QFW_PRSD_SUFFIXES];
	_Atomic uint32_t
		mitigated_below[QFW_PRSD_SUFFIXES]; /*!< The second of the last, then the count. */
};

qfw_prsd_stats_t *qfw_prsd_stats_new(const qfw_secret_t *secret)
{
	qfw_prsd_stats_t *stats = qfw_table_alloc(sizeof(*stats));
	if (stats == NULL) {
		return NULL;
	}
	stats->secret = *secret;
	stats->names = qfw_table_alloc(QFW_PRSD_NAMES * sizeof(*stats->names));
	stats->suffixes = qfw_table_alloc(QFW_PRSD_SUFFIXES * sizeof(*stats->suffixes));
	stats->steps = qfw_table_alloc(QFW_PRSD_SUFFIXES * sizeof(*stats->steps));
	if (stats->names == NULL || stats->suffixes == NULL || stats->steps == NULL) {
		qfw_prsd_stats_free(stats);
		return NULL;
	}
	return stats;
}

void qfw_prsd_stats_free(void *object)
{
	qfw_prsd_stats_t *stats = object;
	if (stats != NULL) {
		qfw_table_free(stats->names);
		qfw_table_free(stats->suffixes);
		qfw_table_free(stats->steps);
		qfw_table_free(stats);
	}
}

uint64_t qfw_prsd_stats_hash(const qfw_prsd_stats_t *stats, const void *name, size_t size)
{
	return qfw_hash(&stats->secret, name, size);
}

qfw_name_use_t qfw_prsd_stats_note_name(qfw_prsd_stats_t *stats, uint64_t hash, qfw_moment_t moment)
{
	uint64_t before;
	qfw_slots_visit((qfw_visit_t){ stats->names, QFW_PRSD_NAMES, hash, moment.second },
	                REGULAR_HORIZON, REGULAR_WEIGHT, &before);
	bool is_recent = before != 0 && qfw_slot_idle(before, moment.second) <= moment.window;
	if (qfw_slot_weight(before) >= REGULAR_WEIGHT) {
		return is_recent ? QFW_NAME_REGULAR : QFW_NAME_RETURNS;
	}
	return is_recent ? QFW_NAME_RARE : QFW_NAME_NEW;
}

bool qfw_prsd_stats_is_regular(const qfw_prsd_stats_t *stats, uint64_t hash, qfw_moment_t moment)
{
	uint64_t slot;
	qfw_slots_find((qfw_visit_t){ stats->names, QFW_PRSD_NAMES, hash, moment.second }, &slot);
	return qfw_slot_weight(slot) >= REGULAR_WEIGHT &&
	       qfw_slot_idle(slot, moment.second) <= REGULAR_HORIZON;
}

qfw_record_t qfw_prsd_stats_record(qfw_prsd_stats_t *stats, uint64_t hash, qfw_moment_t moment,
                                   bool admit)
{
	qfw_visit_t visit = { stats->suffixes, QFW_PRSD_SUFFIXES, hash, moment.second };
	uint64_t before;
	size_t slot = admit ? qfw_slots_visit(visit, moment.window, 1, &before) :
	                      qfw_slots_find(visit, &before);
	if (QFW_UNLIKELY(before == 0) && slot != QFW_NO_SLOT) {
		atomic_store_explicit(&stats->suspicions[slot], 0, memory_order_relaxed);
		atomic_store_explicit(&stats->mitigated_below[slot], 0, memory_order_relaxed);
		qfw_trickle_begin(&stats->trickles[slot], false, moment.second);
	}
	return (qfw_record_t){ slot, (uint32_t)(hash >> 32), moment.step };
}

QFW_NOINLINE static void reset(step_t *step, uint32_t stamp)
{
	atomic_store_explicit(&step->stamp, stamp, memory_order_relaxed);
	for (qfw_tally_kind_t kind = 0; kind < QFW_TALLY_COUNT; kind++) {
		atomic_store_explicit(&step->of[kind], 0, memory_order_relaxed);
	}
}

QFW_INLINE uint32_t add(step_t *step, unsigned marks, qfw_tally_kind_t kind)
{
	return marks & 1U << kind ?
	               atomic_fetch_add_explicit(&step->of[kind], 1, memory_order_relaxed) + 1 :
	               0;
}

uint32_t qfw_prsd_stats_count(qfw_prsd_stats_t *stats, qfw_record_t record, unsigned marks)
{
	step_t *step = &stats->steps[record.slot][record.step % QFW_PRSD_STEPS];
	if (QFW_UNLIKELY(atomic_load_explicit(&step->stamp, memory_order_relaxed) !=
	                 record.tag + record.step)) {
		reset(step, record.tag + record.step);
	}
	add(step, marks, QFW_TALLY_QUERIES);
	if (marks == 1U << QFW_TALLY_QUERIES) {
		return 0;
	}
	add(step, marks, QFW_TALLY_OWN);
	for (qfw_tally_kind_t kind = QFW_TALLY_EMPTY; marks >> kind != 0; kind++) {
		add(step, marks, kind);
	}
	uint32_t children = add(step, marks, QFW_TALLY_CHILDREN);
	uint32_t failures = add(step, marks, QFW_TALLY_FAILURES);
	return failures > 0 ? failures : children;
}

qfw_totals_t qfw_prsd_stats_totals(const qfw_prsd_stats_t *stats, qfw_record_t record,
                                   unsigned steps)
{
	qfw_totals_t totals = { { 0 } };
	for (uint32_t number = record.step; record.slot != QFW_NO_SLOT && steps-- > 0; number--) {
		const step_t *step = &stats->steps[record.slot][number % QFW_PRSD_STEPS];
		if (atomic_load_explicit(&step->stamp, memory_order_relaxed) !=
		    record.tag + number) {
			continue;
		}
#pragma GCC unroll 8
		for (qfw_tally_kind_t kind = 0; kind < QFW_TALLY_COUNT; kind++) {
			totals.of[kind] +=
				atomic_load_explicit(&step->of[kind], memory_order_relaxed);
		}
	}
	return totals;
}

unsigned qfw_prsd_stats_suspect(qfw_prsd_stats_t *stats, qfw_record_t record)
{
	return atomic_fetch_add_explicit(&stats->suspicions[record.slot], 1, memory_order_relaxed) +
	       1U;
}

unsigned qfw_prsd_stats_count_mitigation(qfw_prsd_stats_t *stats, qfw_record_t record,
                                         qfw_moment_t moment)
{
	if (record.slot == QFW_NO_SLOT) {
		return 0;
	}
	uint32_t held =
		atomic_load_explicit(&stats->mitigated_below[record.slot], memory_order_relaxed);
	unsigned count =
		qfw_slot_idle(held, moment.second) <= moment.window ? qfw_slot_weight(held) : 0;
	count = QFW_MIN(count + 1, UINT8_MAX);
	atomic_store_explicit(&stats->mitigated_below[record.slot], moment.second << 8 | count,
	                      memory_order_relaxed);
	return count;
}

qfw_trickle_t *qfw_prsd_stats_trickle(qfw_prsd_stats_t *stats, qfw_record_t record)
{
	return record.slot != QFW_NO_SLOT ? &stats->trickles[record.slot] : NULL;
}

void qfw_prsd_stats_reset(qfw_prsd_stats_t *stats, qfw_record_t record)
{
	if (record.slot == QFW_NO_SLOT) {
		return;
	}
	for (unsigned i = 0; i < QFW_PRSD_STEPS; i++) {
		reset(&stats->steps[record.slot][i], 0);
	}
	atomic_store_explicit(&stats->suspicions[record.slot], 0, memory_order_relaxed);
}
