// SPDX-License-Identifier: GPL-3.0-or-later

/*! Address lists as their publishers offer them. The format is told from the contents. */

#pragma once

#include "lib/base/cache.h"
#include "lib/input/file.h"
#include "lib/net/map.h"

#define QFW_LIST_MAX_MIB 1024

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

/*! Takes a file's entries: all into `ranges`, or else none until one has the `sought` address. */
typedef struct {
	qfw_array_t *ranges;
	const qfw_addr_t *sought;
	size_t count;
	bool has_found;
	qfw_range_t found;
	size_t line; /*!< Where the reading has ended early. */
} qfw_list_sink_t;

/*! Decodes and reads one file. Returns false after an error, and also when it has found the
 * address. */
bool qfw_list_read(qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err);
