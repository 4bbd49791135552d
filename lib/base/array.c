// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/array.h"

#include <stdlib.h>
#include <string.h>

void *qfw_array_push(qfw_array_t *array, size_t item_size)
{
	if (array->count == array->capacity) {
		size_t capacity = array->capacity > 0 ? array->capacity * 2 : 4;
		void *items = reallocarray(array->items, capacity, item_size);
		if (items == NULL) {
			return NULL;
		}
		array->items = items;
		array->capacity = capacity;
	}
	return memset((char *)array->items + array->count++ * item_size, 0, item_size);
}

void qfw_array_clear(qfw_array_t *array)
{
	free(array->items);
	*array = (qfw_array_t){ 0 };
}
