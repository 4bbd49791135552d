// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Which of a policy's stopped queries get a log line, and how many did not.
 *
 * Each reason is sure of a sixteenth of the limit, and at least one line, even when a flood of
 * another has used it all.
 */

#pragma once

#include "lib/query/verdict.h"

/*! A kind of line is a reason, or this for the action `log`, which stops nothing. */
#define QFW_BUDGET_MATCHES QFW_REASON_COUNT

typedef struct qfw_budget qfw_budget_t;

qfw_budget_t *qfw_budget_new(unsigned threads);

void qfw_budget_free(qfw_budget_t *budget);

/*! Takes a line, if this second has one left. Any thread may call it. */
bool qfw_budget_take(qfw_budget_t *budget, unsigned kind, uint32_t limit);

/*! Counts a query that gets no line. Only the given worker calls it. */
void qfw_budget_suppress(qfw_budget_t *budget, unsigned thread, unsigned kind);

/*! Counts queries that no worker has seen, and that get no line. For the thread that renews. */
void qfw_budget_suppress_offloaded(qfw_budget_t *budget, qfw_reason_t reason, uint64_t amount);

/*!
 * Starts a new second. One thread at a time calls it.
 *
 * Returns true, and writes the summary line, if anything was suppressed since the last call.
 */
bool qfw_budget_renew(qfw_budget_t *budget, char *summary, size_t size);

/*! Returns how many matches got no line since the last call. The same thread calls it. */
uint64_t qfw_budget_unlogged(qfw_budget_t *budget);
