// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tables of addresses or names, made from a policy's own entries and from list files. */

#pragma once

#include "lib/base/cache.h"
#include "lib/list/name_set.h"
#include "lib/list/reader.h"
#include "lib/net/map.h"

/*! Which member of a qfw_list_t is wanted. */
typedef enum { QFW_LIST_SET, QFW_LIST_RANGES, QFW_LIST_NAMES } qfw_list_form_t;

typedef struct {
	qfw_map_t *set;
	qfw_array_t ranges; /*!< As they are written, for where the longest prefix wins. */
	qfw_name_set_t names;
	size_t entries[]; /*!< How many each file had. */
} qfw_list_t;

typedef struct {
	const char *path;
	qfw_list_part_t part;
} qfw_list_file_t;

/*!
 * Returns the table of some entries and all that the files list, held by `holder`.
 *
 * `items` is used up. It holds qfw_range_t, or pointers to names.
 */
const qfw_list_t *qfw_list_load(qfw_holder_t *holder, qfw_list_form_t form, qfw_array_t *items,
                                const qfw_list_file_t *files, size_t count, qfw_error_t *err);
