// SPDX-License-Identifier: GPL-3.0-or-later

/*! \file Sums up the verdicts of a replay, or the differences between those of two policies. */

#pragma once

#include <jansson.h>

#include "lib/query/verdict.h"
#include "tool/replay/exchange.h"

typedef struct qfw_tally qfw_tally_t;

/*! `masks` make a source out of an address, as the rate limit does: for IPv6, then IPv4. */
qfw_tally_t *qfw_tally_new(bool compares, const qfw_addr_t masks[2], size_t limit);

/*! `old` counts only for a tally that compares. */
void qfw_tally_add(qfw_tally_t *tally, const qfw_exchange_t *exchange, const qfw_verdict_t *verdict,
                   const qfw_verdict_t *old);

json_t *qfw_tally_json(const qfw_tally_t *tally);

void qfw_tally_free(qfw_tally_t *tally);
