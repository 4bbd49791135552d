// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tables built from files, shared by everyone who would build the same one. */

#pragma once

#include "lib/base/cache.h"
#include "lib/input/file.h"

typedef struct {
	qfw_digest_t key; /*!< Covers the kind of table and every input but the files. */
	const char *const *paths;
	size_t path_count;
	size_t limit_mib; /*!< For each file. */
	/*! Builds the table from the files, in the order of `paths`. May change their data. */
	void *(*build)(qfw_file_t *files, size_t count, void *ctx, qfw_error_t *err);
	void (*destroy)(void *table);
	void *ctx;
} qfw_file_table_spec_t;

/*!
 * Returns the table for the files as they are now, held by `holder`.
 *
 * Unchanged files are not read again, and equal contents are not built again.
 */
const void *qfw_file_table_get(qfw_holder_t *holder, const qfw_file_table_spec_t *spec,
                               qfw_error_t *err);

/*! Returns the stamp that a file had for the latest qfw_file_table_get() of it. NULL without
 * memory. */
qfw_stamp_t *qfw_file_table_stamp(qfw_holder_t *holder, const char *path);
