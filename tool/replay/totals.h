// SPDX-License-Identifier: GPL-3.0-or-later

/*! Sums up the verdicts of a replay, or the differences between those of two policies. */

#pragma once

#include <jansson.h>

#include "lib/query/verdict.h"
#include "tool/replay/exchange.h"

typedef struct qfw_totals qfw_totals_t;

/*! `masks` make a source out of an address, as the rate limit does: for IPv6, then IPv4. */
qfw_totals_t *qfw_totals_new(bool compares, const qfw_addr_t masks[2], size_t limit);

/*! `old` counts only for totals that compare. */
void qfw_totals_add(qfw_totals_t *totals, const qfw_exchange_t *exchange,
                    const qfw_verdict_t *verdict, const qfw_verdict_t *old);

json_t *qfw_totals_json(const qfw_totals_t *totals);

void qfw_totals_free(qfw_totals_t *totals);
