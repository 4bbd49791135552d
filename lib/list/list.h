// SPDX-License-Identifier: GPL-3.0-or-later

/*! Sets of addresses, made from list files. */

#pragma once

#include "lib/base/cache.h"
#include "lib/list/reader.h"
#include "lib/net/map.h"

typedef struct {
	qfw_map_t *set;
	size_t entries[]; /*!< How many each file had. */
} qfw_list_t;

/*!
 * Returns the set of some ranges and all that the files list, held by `holder`.
 *
 * `ranges` is used up. `paths` holds `const char *`.
 */
const qfw_list_t *qfw_list_load(qfw_holder_t *holder, qfw_array_t *ranges, const qfw_array_t *paths,
                                qfw_error_t *err);
