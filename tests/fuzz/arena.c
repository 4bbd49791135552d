// SPDX-License-Identifier: GPL-3.0-or-later

/*! In the place of lib/base/arena.c, whose large chunks would hide overruns from ASan. */

#include "lib/base/arena.h"

#include <stdlib.h>
#include <string.h>

struct qfw_chunk {
	struct qfw_chunk *previous;
	char bytes[];
};

void *qfw_arena_alloc(qfw_arena_t *arena, size_t size)
{
	struct qfw_chunk *chunk = calloc(1, sizeof(*chunk) + size);
	if (chunk == NULL) {
		return NULL;
	}
	chunk->previous = arena->chunk;
	arena->chunk = chunk;
	return chunk->bytes;
}

void *qfw_arena_copy(qfw_arena_t *arena, const void *data, size_t size)
{
	void *copy = qfw_arena_alloc(arena, size + 1);
	return copy != NULL && size > 0 ? memcpy(copy, data, size) : copy;
}

void qfw_arena_clear(qfw_arena_t *arena)
{
	while (arena->chunk != NULL) {
		struct qfw_chunk *previous = arena->chunk->previous;
		free(arena->chunk);
		arena->chunk = previous;
	}
}
