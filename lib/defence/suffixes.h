// SPDX-License-Identifier: GPL-3.0-or-later

/*! A query's name and the suffixes above it that a flood could be blamed on. */

#pragma once

#include "lib/defence/config.h"

/*! Levels below a zone's apex. A deeper flood is blamed on the deepest of them. */
#define QFW_SUFFIX_LEVELS 6

typedef struct {
	const knot_dname_t *name;
	size_t size;
	unsigned count;                     /*!< Of suffixes. */
	uint8_t offsets[QFW_SUFFIX_LEVELS]; /*!< Into the name, the narrowest first. */
} qfw_suffixes_t;

/*!
 * Returns false for a name under `exclude-suffixes`.
 *
 * No suffix lies above the query's zone, so a flood in one zone cannot touch another.
 */
bool qfw_suffixes_of(const qfw_prsd_t *prsd, const qfw_query_t *query, qfw_suffixes_t *suffixes);
