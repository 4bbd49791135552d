// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A hash table from byte strings to numbers, filled at load and then only read.
 *
 * Clients cannot add keys, so its hash needs no secret. Zeroed, it is empty.
 */

#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/arena.h"

#define QFW_DICT_NONE UINT32_MAX

typedef struct {
	const char *key; /*!< Followed by a NUL. NULL in an empty slot. */
	uint32_t size;
	uint32_t value;
} qfw_dict_slot_t;

typedef struct {
	qfw_dict_slot_t *slots;
	uint8_t *marks; /*!< Some bits of each slot's hash: a miss reads nothing else. */
	size_t capacity;
	size_t count;
} qfw_dict_t;

/*!
 * Returns the place of a key's value, which is QFW_DICT_NONE if the key is new and valid until
 * the next key is added. The table lives in the arena. Returns NULL without memory.
 */
uint32_t *qfw_dict_put(qfw_dict_t *dict, qfw_arena_t *arena, const void *key, size_t size);

uint32_t qfw_dict_get(const qfw_dict_t *dict, const void *key, size_t size);
