// SPDX-License-Identifier: GPL-3.0-or-later

/*! Many small allocations that are freed together. Zeroed, an arena is empty. */

#pragma once

#include <stddef.h>

typedef struct {
	struct qfw_chunk *chunk;
} qfw_arena_t;

/*! Returns zeroed memory, or NULL. */
void *qfw_arena_alloc(qfw_arena_t *arena, size_t size);

/*! Returns a copy of the bytes with a NUL after them, or NULL. */
void *qfw_arena_copy(qfw_arena_t *arena, const void *data, size_t size);

void qfw_arena_clear(qfw_arena_t *arena);
