// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/counters.h"

#include <stdlib.h>

#include "lib/base/table.h"
#include "module/knotd/private.h"

enum { STOPPED, PASSED, OFFLOADED };

static char *reason_label(uint32_t index, QFW_UNUSED uint32_t count)
{
	return strdup(qfw_reason_name(index));
}

bool qfw_counters_init(qfw_counters_t *counters, knotd_mod_t *mod, bool per_thread)
{
	*counters = (qfw_counters_t){ .mod = mod, .count = 1 };
	if (per_thread) {
		counters->count = knotd_mod_threads(mod);
		counters->stride = (sizeof(qfw_tally_t) / QFW_CACHE_LINE + 1) * QFW_CACHE_LINE;
		counters->tallies = qfw_table_alloc(counters->count * counters->stride);
	} else {
		counters->tallies = calloc(1, sizeof(qfw_tally_t));
	}
	bool is_global = knotd_mod_zone(mod) == NULL;
	if (is_global) {
		counters->offloaded = calloc(QFW_REASON_COUNT, sizeof(*counters->offloaded));
	}
	if (counters->tallies == NULL || (is_global && counters->offloaded == NULL)) {
		return false;
	}
	// qfw_counters_add() relies on this order.
	int ret = qfw_knotd_add_counter(mod, "stopped", QFW_REASON_COUNT, reason_label);
	if (ret == KNOT_ENOTSUP) {
		counters->mod = NULL;
		return true;
	}
	return ret == KNOT_EOK && qfw_knotd_add_counter(mod, "passed", 1, NULL) == KNOT_EOK &&
	       (!is_global || qfw_knotd_add_counter(mod, "offloaded", QFW_REASON_COUNT,
	                                            reason_label) == KNOT_EOK);
}

/*! knotd has two threads at least, and expects one writer for each thread's counter. */
static void add_offloaded(qfw_counters_t *counters, unsigned thread, qfw_reason_t reason,
                          uint64_t amount)
{
	counters->offloaded[reason] += amount;
	knotd_mod_stats_incr(counters->mod, thread, OFFLOADED, reason, amount);
}

void qfw_counters_add_offloaded(qfw_counters_t *counters, qfw_reason_t reason, uint64_t amount)
{
	add_offloaded(counters, 1, reason, amount);
}

void qfw_counters_sum(const qfw_counters_t *counters, qfw_counts_t *sum)
{
	for (unsigned reason = 0; counters->offloaded != NULL && reason < QFW_REASON_COUNT;
	     reason++) {
		sum->offloaded[reason] += counters->offloaded[reason];
	}
	for (unsigned thread = 0; thread < counters->count; thread++) {
		for (unsigned counter = 0; counter <= QFW_COUNTER_PASSED; counter++) {
			sum->judged[counter] +=
				qfw_counters_tally(counters, thread)->counts[counter];
		}
	}
}

void qfw_counters_inherit(qfw_counters_t *counters, const qfw_counters_t *from)
{
	qfw_counts_t counts = { 0 };
	qfw_counters_sum(from, &counts);
	for (unsigned reason = 0; from->offloaded != NULL && reason < QFW_REASON_COUNT; reason++) {
		add_offloaded(counters, 0, reason, counts.offloaded[reason]);
	}
	for (unsigned counter = 0; counter <= QFW_COUNTER_PASSED; counter++) {
		if (counts.judged[counter] > 0) {
			qfw_counters_add(counters, 0, counter, counts.judged[counter]);
		}
	}
}

void qfw_counters_clear(qfw_counters_t *counters)
{
	(counters->stride > 0 ? qfw_table_free : free)(counters->tallies);
	free(counters->offloaded);
	counters->tallies = NULL;
	counters->offloaded = NULL;
}
