// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Memory for tables that queries read at random.
 *
 * A large table is mapped by itself, so it can use huge pages and goes back to the system
 * when it is freed.
 */

#pragma once

#include <stddef.h>

/*! Returns zeroed memory that starts on a cache line, or NULL. */
void *qfw_table_alloc(size_t size);

/*! The same for a table of which little is ever written, where huge pages would be a waste. */
void *qfw_table_alloc_sparse(size_t size);

/*! Returns a table that starts with the given bytes and has `spare` more, or NULL. */
void *qfw_table_copy(const void *data, size_t size, size_t spare);

void qfw_table_free(void *table);
