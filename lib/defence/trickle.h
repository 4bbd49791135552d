// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The few queries that a mitigation still sends upstream, as samples of those that it stops.
 * Without them it could not see that its cause has gone. Any thread may call; a race loses a
 * sample.
 */

#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "lib/base/clock.h"

typedef struct {
	_Atomic uint32_t taken; /*!< The current eighth of a second, then a byte for its samples. */
	_Atomic uint32_t last_sick; /*!< The second in which the upstream last failed one. */
	_Atomic uint8_t real;       /*!< A bit for each of the latest eight that was no failure. */
	atomic_bool began_healthy;  /*!< The upstream was answering when the mitigation started. */
} qfw_trickle_t;

static inline void qfw_trickle_begin(qfw_trickle_t *trickle, bool is_healthy, uint32_t second)
{
	atomic_store_explicit(&trickle->last_sick, second, memory_order_relaxed);
	atomic_store_explicit(&trickle->real, 0, memory_order_relaxed);
	atomic_store_explicit(&trickle->began_healthy, is_healthy, memory_order_relaxed);
}

/*!
 * Tells if a query is to be a sample. There are 8 a second. If it `widens`, that doubles with each
 * second in which the upstream copes, up to 256.
 */
bool qfw_trickle_take(qfw_trickle_t *trickle, bool widens, qfw_time_t now);

void qfw_trickle_note_sickness(qfw_trickle_t *trickle, qfw_time_t now);

void qfw_trickle_note_name(qfw_trickle_t *trickle, bool is_real);

/*! Holds for as many of the names with random hashes as were real among the latest samples. */
static inline bool qfw_trickle_guess_real(const qfw_trickle_t *trickle, uint64_t hash)
{
	return trickle->real >> hash % 8 & 1;
}
