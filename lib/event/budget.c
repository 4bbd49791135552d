// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/budget.h"

#include <inttypes.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/table.h"

#define SHARES 16
#define KINDS (QFW_BUDGET_MATCHES + 1)

struct qfw_budget {
	atomic_uint lines;
	atomic_uint lines_of[KINDS];
	unsigned threads;
	uint64_t reported[KINDS];
	uint64_t offloaded[KINDS];
	struct {
		alignas(QFW_CACHE_LINE) _Atomic uint64_t suppressed[KINDS];
	} workers[];
};

qfw_budget_t *qfw_budget_new(unsigned threads)
{
	qfw_budget_t *budget =
		qfw_table_alloc(sizeof(*budget) + threads * sizeof(budget->workers[0]));
	if (budget != NULL) {
		budget->threads = threads;
	}
	return budget;
}

void qfw_budget_free(qfw_budget_t *budget)
{
	qfw_table_free(budget);
}

/*! Reads first, so that a flood past the limit writes nothing that threads share. */
static bool take_below(atomic_uint *count, uint32_t limit)
{
	return atomic_load_explicit(count, memory_order_relaxed) < limit &&
	       atomic_fetch_add_explicit(count, 1, memory_order_relaxed) < limit;
}

bool qfw_budget_take(qfw_budget_t *budget, unsigned kind, uint32_t limit)
{
	bool own = take_below(&budget->lines_of[kind], QFW_MAX(limit / SHARES, 1));
	return take_below(&budget->lines, limit) || own;
}

void qfw_budget_suppress(qfw_budget_t *budget, unsigned thread, unsigned kind)
{
	_Atomic uint64_t *count = &budget->workers[thread].suppressed[kind];
	atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
	                      memory_order_relaxed);
}

void qfw_budget_suppress_offloaded(qfw_budget_t *budget, qfw_reason_t reason, uint64_t amount)
{
	budget->offloaded[reason] += amount;
}

/*! Starts a new second for a kind, and returns what it has suppressed since the last. */
static uint64_t renew_kind(qfw_budget_t *budget, unsigned kind)
{
	atomic_store_explicit(&budget->lines_of[kind], 0, memory_order_relaxed);
	uint64_t sum = budget->offloaded[kind];
	for (unsigned i = 0; i < budget->threads; i++) {
		sum += atomic_load_explicit(&budget->workers[i].suppressed[kind],
		                            memory_order_relaxed);
	}
	uint64_t fresh = sum - budget->reported[kind];
	budget->reported[kind] = sum;
	return fresh;
}

uint64_t qfw_budget_unlogged(qfw_budget_t *budget)
{
	return renew_kind(budget, QFW_BUDGET_MATCHES);
}

bool qfw_budget_renew(qfw_budget_t *budget, char *summary, size_t size)
{
	uint64_t fresh[QFW_REASON_COUNT];
	uint64_t total = 0;
	atomic_store_explicit(&budget->lines, 0, memory_order_relaxed);
	for (unsigned reason = 0; reason < QFW_REASON_COUNT; reason++) {
		fresh[reason] = renew_kind(budget, reason);
		total += fresh[reason];
	}
	if (total == 0) {
		return false;
	}

	size_t used = (size_t)snprintf(summary, size, "suppressed=%" PRIu64, total);
	for (unsigned reason = 0; reason < QFW_REASON_COUNT && used < size; reason++) {
		if (fresh[reason] > 0) {
			used += (size_t)snprintf(summary + used, size - used, " %s=%" PRIu64,
			                         qfw_reason_name(reason), fresh[reason]);
		}
	}
	return true;
}
