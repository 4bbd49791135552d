// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/name_set.h"

#include <stdlib.h>

#include "lib/dns/name.h"

bool qfw_name_set_add(qfw_name_set_t *set, const knot_dname_t *name, qfw_error_t *err)
{
	if (set->pending.count == QFW_NAME_SET_MAX) {
		return qfw_fail(err, "over the limit of %d names", QFW_NAME_SET_MAX);
	}
	uint64_t *hash = qfw_array_push(&set->pending, sizeof(*hash));
	if (hash == NULL) {
		return qfw_fail_memory(err);
	}
	size_t size = qfw_name_size(name);
	*hash = qfw_mix_name(&set->key, name, size);
	set->sizes[size / 64] |= UINT64_C(1) << size % 64;
	return true;
}

static int by_value(const void *a, const void *b)
{
	return QFW_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

bool qfw_name_set_freeze(qfw_name_set_t *set)
{
	// With this first, every hash has one at or below it.
	if (qfw_array_push(&set->pending, sizeof(uint64_t)) == NULL) {
		return false;
	}
	qsort(set->pending.items, set->pending.count, sizeof(uint64_t), by_value);
	bool ok = qfw_rank_init(&set->hashes, set->pending.items, set->pending.count);
	qfw_array_clear(&set->pending);
	return ok;
}

void qfw_name_set_clear(qfw_name_set_t *set)
{
	qfw_array_clear(&set->pending);
	qfw_rank_clear(&set->hashes);
}

const knot_dname_t *qfw_name_set_find(const qfw_name_set_t *set, const knot_dname_t *name)
{
	uint8_t starts[KNOT_DNAME_MAXLABELS + 1];
	size_t labels = 0;
	size_t end = 0;
	for (; name[end] != 0; end += name[end] + 1U) {
		starts[labels++] = (uint8_t)end;
	}
	uint64_t state = 0;
	for (size_t at = ++end; labels-- > 0;) {
		while (at > starts[labels]) {
			state = qfw_mix_byte(&set->key, state, name[--at]);
		}
		uint64_t hash = qfw_mix(state);
		if ((set->sizes[(end - at) / 64] >> (end - at) % 64 & 1) &&
		    set->hashes.keys[qfw_rank(&set->hashes, hash) - 1] == hash) {
			return name + at;
		}
	}
	return NULL;
}
