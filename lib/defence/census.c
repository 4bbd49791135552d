// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/census.h"

#include "lib/base/table.h"

/*! More than a resolver's queries for one name: A, AAAA, HTTPS and a few retries. */
#define REGULAR_WEIGHT 8
#define REGULAR_HORIZON 86400

/*! The stamp covers the suffix and the step, so a new owner or step finds the tallies stale. */
typedef struct {
	_Atomic uint32_t stamp;
	_Atomic uint32_t of[QFW_TALLY_COUNT];
} step_t;

struct qfw_census {
	qfw_secret_t secret;
	qfw_slot_t *names;
	qfw_slot_t *suffixes;
	step_t (*steps)[QFW_CENSUS_STEPS];
	_Atomic uint8_t accusations[QFW_CENSUS_SUFFIXES];
	_Atomic uint32_t
		strikes[QFW_CENSUS_SUFFIXES]; /*!< The second of the last, then the count. */
};

qfw_census_t *qfw_census_new(const qfw_secret_t *secret)
{
	qfw_census_t *census = qfw_table_alloc(sizeof(*census));
	if (census == NULL) {
		return NULL;
	}
	census->secret = *secret;
	census->names = qfw_table_alloc(QFW_CENSUS_NAMES * sizeof(*census->names));
	census->suffixes = qfw_table_alloc(QFW_CENSUS_SUFFIXES * sizeof(*census->suffixes));
	census->steps = qfw_table_alloc(QFW_CENSUS_SUFFIXES * sizeof(*census->steps));
	if (census->names == NULL || census->suffixes == NULL || census->steps == NULL) {
		qfw_census_free(census);
		return NULL;
	}
	return census;
}

void qfw_census_free(void *object)
{
	qfw_census_t *census = object;
	if (census != NULL) {
		qfw_table_free(census->names);
		qfw_table_free(census->suffixes);
		qfw_table_free(census->steps);
		qfw_table_free(census);
	}
}

uint64_t qfw_census_hash(const qfw_census_t *census, const void *name, size_t size)
{
	return qfw_hash(&census->secret, name, size);
}

qfw_acquaintance_t qfw_census_note_name(qfw_census_t *census, uint64_t hash, qfw_moment_t moment)
{
	uint64_t before;
	qfw_slots_visit((qfw_visit_t){ census->names, QFW_CENSUS_NAMES, hash, moment.second },
	                REGULAR_HORIZON, REGULAR_WEIGHT, &before);
	bool is_recent = before != 0 && qfw_slot_idle(before, moment.second) <= moment.window;
	if (qfw_slot_weight(before) >= REGULAR_WEIGHT) {
		return is_recent ? QFW_NAME_REGULAR : QFW_NAME_RETURNS;
	}
	return is_recent ? QFW_NAME_RARE : QFW_NAME_NEW;
}

bool qfw_census_is_regular(const qfw_census_t *census, uint64_t hash, qfw_moment_t moment)
{
	uint64_t slot;
	qfw_slots_find((qfw_visit_t){ census->names, QFW_CENSUS_NAMES, hash, moment.second },
	               &slot);
	return qfw_slot_weight(slot) >= REGULAR_WEIGHT &&
	       qfw_slot_idle(slot, moment.second) <= REGULAR_HORIZON;
}

qfw_record_t qfw_census_record(qfw_census_t *census, uint64_t hash, qfw_moment_t moment, bool admit)
{
	qfw_visit_t visit = { census->suffixes, QFW_CENSUS_SUFFIXES, hash, moment.second };
	uint64_t before;
	size_t slot = admit ? qfw_slots_visit(visit, moment.window, 1, &before) :
	                      qfw_slots_find(visit, &before);
	if (QFW_UNLIKELY(before == 0) && slot != QFW_NO_SLOT) {
		atomic_store_explicit(&census->accusations[slot], 0, memory_order_relaxed);
		atomic_store_explicit(&census->strikes[slot], 0, memory_order_relaxed);
	}
	return (qfw_record_t){ slot, (uint32_t)(hash >> 32), moment.step };
}

static void reset(step_t *step, uint32_t stamp)
{
	atomic_store_explicit(&step->stamp, stamp, memory_order_relaxed);
	for (qfw_tally_kind_t kind = 0; kind < QFW_TALLY_COUNT; kind++) {
		atomic_store_explicit(&step->of[kind], 0, memory_order_relaxed);
	}
}

uint32_t qfw_census_count(qfw_census_t *census, qfw_record_t record, qfw_tally_kind_t kind)
{
	step_t *step = &census->steps[record.slot][record.step % QFW_CENSUS_STEPS];
	if (QFW_UNLIKELY(atomic_load_explicit(&step->stamp, memory_order_relaxed) !=
	                 record.tag + record.step)) {
		reset(step, record.tag + record.step);
	}
	return atomic_fetch_add_explicit(&step->of[kind], 1, memory_order_relaxed) + 1;
}

qfw_totals_t qfw_census_totals(const qfw_census_t *census, qfw_record_t record, unsigned steps)
{
	qfw_totals_t totals = { { 0 } };
	for (uint32_t number = record.step; record.slot != QFW_NO_SLOT && steps-- > 0; number--) {
		const step_t *step = &census->steps[record.slot][number % QFW_CENSUS_STEPS];
		if (atomic_load_explicit(&step->stamp, memory_order_relaxed) !=
		    record.tag + number) {
			continue;
		}
		for (qfw_tally_kind_t kind = 0; kind < QFW_TALLY_COUNT; kind++) {
			totals.of[kind] +=
				atomic_load_explicit(&step->of[kind], memory_order_relaxed);
		}
	}
	return totals;
}

unsigned qfw_census_accuse(qfw_census_t *census, qfw_record_t record)
{
	return atomic_fetch_add_explicit(&census->accusations[record.slot], 1,
	                                 memory_order_relaxed) +
	       1U;
}

unsigned qfw_census_strike(qfw_census_t *census, qfw_record_t record, qfw_moment_t moment)
{
	if (record.slot == QFW_NO_SLOT) {
		return 0;
	}
	uint32_t held = atomic_load_explicit(&census->strikes[record.slot], memory_order_relaxed);
	unsigned count =
		qfw_slot_idle(held, moment.second) <= moment.window ? qfw_slot_weight(held) : 0;
	count = QFW_MIN(count + 1, UINT8_MAX);
	atomic_store_explicit(&census->strikes[record.slot], moment.second << 8 | count,
	                      memory_order_relaxed);
	return count;
}

void qfw_census_acquit(qfw_census_t *census, qfw_record_t record)
{
	if (record.slot == QFW_NO_SLOT) {
		return;
	}
	for (unsigned i = 0; i < QFW_CENSUS_STEPS; i++) {
		reset(&census->steps[record.slot][i], 0);
	}
	atomic_store_explicit(&census->accusations[record.slot], 0, memory_order_relaxed);
}
