// SPDX-License-Identifier: GPL-3.0-or-later

/*! A query's name and the suffixes above it that a flood could be blamed on. */

#pragma once

#include "lib/defence/config.h"

/*! Levels below a zone's apex. A deeper flood is blamed on the deepest of them. */
#define QFW_SUFFIX_LEVELS 6

typedef struct {
	const knot_dname_t *name;
	size_t size;
	unsigned count; /*!< Of suffixes. */
	uint64_t sizes; /*!< Of the suffixes, a byte each, the widest in the lowest. */
} qfw_suffixes_t;

/*! Returns a suffix and its size. The narrowest is number 0. */
static inline const knot_dname_t *qfw_suffix_at(const qfw_suffixes_t *suffixes, unsigned index,
                                                size_t *size)
{
	*size = (uint8_t)(suffixes->sizes >> (suffixes->count - 1 - index) * 8);
	return suffixes->name + suffixes->size - *size;
}

/*!
 * Returns false for a name under `exclude-suffixes`.
 *
 * No suffix lies above the query's zone, so a flood in one zone cannot touch another.
 */
bool qfw_suffixes_of(const qfw_prsd_t *prsd, const qfw_query_t *query, qfw_suffixes_t *suffixes);
