// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/macros.h"

#define CHUNK_MIN ((size_t)256)
#define CHUNK_MAX ((size_t)65536)

struct qfw_chunk {
	struct qfw_chunk *previous;
	size_t used;
	size_t capacity;
	uint64_t words[];
};

void *qfw_arena_alloc(qfw_arena_t *arena, size_t size)
{
	size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
	struct qfw_chunk *chunk = arena->chunk;
	if (chunk == NULL || chunk->capacity - chunk->used < words) {
		size_t usual = chunk == NULL ? CHUNK_MIN : QFW_MIN(chunk->capacity * 2, CHUNK_MAX);
		size_t capacity = QFW_MAX(usual, words);
		chunk = calloc(1, sizeof(*chunk) + capacity * sizeof(uint64_t));
		if (chunk == NULL) {
			return NULL;
		}
		chunk->previous = arena->chunk;
		chunk->capacity = capacity;
		arena->chunk = chunk;
	}
	chunk->used += words;
	return &chunk->words[chunk->used - words];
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
