// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The most frequent texts of a stream, in fixed memory (the Space-Saving algorithm).
 *
 * Any text with more than one in QFW_HEAVY_SIZE of the weight is in the table. Zeroed, it is
 * empty. Not thread safe.
 */

#pragma once

#include <stddef.h>
#include <stdint.h>

#define QFW_HEAVY_SIZE 256
#define QFW_HEAVY_TEXT 256

typedef struct {
	size_t count;
	uint64_t hashes[QFW_HEAVY_SIZE];
	uint64_t ranks[QFW_HEAVY_SIZE]; /*!< The weight, and that of the texts that it has replaced.
	                                 */
	uint64_t weights[QFW_HEAVY_SIZE]; /*!< Since the text got its place, so never too high. */
	char texts[QFW_HEAVY_SIZE][QFW_HEAVY_TEXT];
} qfw_heavy_t;

/*! A longer text than fits loses its end. */
void qfw_heavy_add(qfw_heavy_t *heavy, const char *text, size_t length, uint64_t weight);

/*! Gives the places of up to `limit` texts, the heaviest first. Returns how many. */
size_t qfw_heavy_order(const qfw_heavy_t *heavy, size_t limit, size_t places[QFW_HEAVY_SIZE]);
