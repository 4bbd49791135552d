// SPDX-License-Identifier: GPL-3.0-or-later

/*! List files as their publishers offer them. The format is told from the contents. */

#pragma once

#include <libknot/dname.h>

#include "lib/base/array.h"
#include "lib/input/file.h"
#include "lib/input/node.h"
#include "lib/net/addr.h"

#define QFW_LIST_MAX_MIB 1024

/*! The part of a file that a named list means, as the policy has it. Either may be NULL. */
typedef struct {
	const qfw_node_t *column; /*!< Which column or JSON field has the entries. */
	const qfw_node_t *where;  /*!< What other columns or fields must hold. */
} qfw_list_part_t;

/*! Finds the mistakes that show without a file. The error names the policy's file and line. */
bool qfw_list_part_check(const qfw_list_part_t *part, qfw_error_t *err);

/*! Takes a file's entries: all into `ranges`, or else none until one has the `sought` address. */
typedef struct {
	qfw_list_part_t part;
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

/*! Takes the domain names of a file, each of which stands for itself and all below it. */
typedef struct {
	qfw_list_part_t part;
	/*! The name is in lower case. Returns false, with an error, to end the reading. */
	bool (*add)(const knot_dname_t *name, void *ctx, qfw_error_t *err);
	void *ctx;
	size_t count;
	size_t line; /*!< Where the reading has ended early. */
} qfw_name_sink_t;

/*! Decodes and reads one file of names. */
bool qfw_list_read_names(qfw_file_t *file, qfw_name_sink_t *sink, qfw_error_t *err);
