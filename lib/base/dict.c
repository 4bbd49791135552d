// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/dict.h"

#include <string.h>

#include "lib/base/hash.h"

#define MIN_CAPACITY 16
#define LOAD_DIVISOR 3

/*! Returns the key's slot, or the empty one where it belongs. */
static size_t find(const qfw_dict_t *dict, const void *key, size_t size, uint8_t *mark)
{
	uint64_t hash = XXH3_64bits(key, size);
	*mark = (uint8_t)(hash >> 56) | 1;
	size_t i = hash & (dict->capacity - 1);
	while (dict->marks[i] != 0 && (dict->marks[i] != *mark || dict->slots[i].size != size ||
	                               memcmp(dict->slots[i].key, key, size) != 0)) {
		i = (i + 1) & (dict->capacity - 1);
	}
	return i;
}

static bool grow(qfw_dict_t *dict, qfw_arena_t *arena)
{
	qfw_dict_t larger = { .capacity = QFW_MAX(dict->capacity * 2, MIN_CAPACITY),
		              .count = dict->count };
	larger.slots = qfw_arena_alloc(arena, larger.capacity * sizeof(*larger.slots));
	larger.marks = qfw_arena_alloc(arena, larger.capacity);
	if (larger.slots == NULL || larger.marks == NULL) {
		return false;
	}
	for (size_t i = 0; i < dict->capacity; i++) {
		if (dict->marks[i] != 0) {
			uint8_t mark;
			size_t place =
				find(&larger, dict->slots[i].key, dict->slots[i].size, &mark);
			larger.slots[place] = dict->slots[i];
			larger.marks[place] = mark;
		}
	}
	*dict = larger;
	return true;
}

uint32_t *qfw_dict_put(qfw_dict_t *dict, qfw_arena_t *arena, const void *key, size_t size)
{
	if (dict->count >= dict->capacity / LOAD_DIVISOR && !grow(dict, arena)) {
		return NULL;
	}
	uint8_t mark;
	size_t place = find(dict, key, size, &mark);
	if (dict->marks[place] == 0) {
		const char *copy = qfw_arena_copy(arena, key, size);
		if (copy == NULL) {
			return NULL;
		}
		dict->slots[place] = (qfw_dict_slot_t){ copy, (uint32_t)size, QFW_DICT_NONE };
		dict->marks[place] = mark;
		dict->count++;
	}
	return &dict->slots[place].value;
}

uint32_t qfw_dict_get(const qfw_dict_t *dict, const void *key, size_t size)
{
	if (dict->count == 0) {
		return QFW_DICT_NONE;
	}
	uint8_t mark;
	size_t place = find(dict, key, size, &mark);
	return dict->marks[place] != 0 ? dict->slots[place].value : QFW_DICT_NONE;
}
