// SPDX-License-Identifier: GPL-3.0-or-later

/*! A growing array for use at load time. Zeroed, it is empty. */

#pragma once

#include <stddef.h>

typedef struct {
	void *items;
	size_t count;
	size_t capacity;
} qfw_array_t;

/*! Appends a zeroed item, which may move the others. Returns NULL without memory. */
void *qfw_array_push(qfw_array_t *array, size_t item_size);

void qfw_array_clear(qfw_array_t *array);

#define QFW_ARRAY_EACH(type, item, array)                                                          \
	for (__typeof__(type) *(item) = (array)->items;                                            \
	     (item) != NULL && (item) < (__typeof__(type) *)(array)->items + (array)->count;       \
	     (item)++)
