// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/cache.h"

#include <search.h>
#include <stdlib.h>

typedef struct {
	qfw_digest_t key;
	size_t holders;
	void *object;
	void (*destroy)(void *);
} entry_t;

static int compare(const void *a, const void *b)
{
	return XXH128_cmp(&((const entry_t *)a)->key, &((const entry_t *)b)->key);
}

static void *hold(qfw_holder_t *holder, entry_t *entry)
{
	entry_t **held = qfw_array_push(&holder->entries, sizeof(entry_t *));
	if (held == NULL) {
		return NULL;
	}
	*held = entry;
	entry->holders++;
	return entry->object;
}

static void drop(qfw_cache_t *cache, entry_t *entry)
{
	tdelete(entry, &cache->tree, compare);
	entry->destroy(entry->object);
	free(entry);
}

void *qfw_holder_find(qfw_holder_t *holder, qfw_digest_t key)
{
	entry_t **found = tfind(&(entry_t){ .key = key }, &holder->cache->tree, compare);
	return found != NULL ? hold(holder, *found) : NULL;
}

void *qfw_holder_add(qfw_holder_t *holder, qfw_digest_t key, void *object, void (*destroy)(void *))
{
	if (object == NULL) {
		return NULL;
	}
	entry_t *entry = malloc(sizeof(*entry));
	entry_t **found = NULL;
	if (entry != NULL) {
		*entry = (entry_t){ .key = key, .object = object, .destroy = destroy };
		found = tsearch(entry, &holder->cache->tree, compare);
	}
	if (found == NULL || *found != entry) {
		destroy(object);
		free(entry);
		return NULL;
	}
	if (hold(holder, entry) == NULL) {
		drop(holder->cache, entry);
		return NULL;
	}
	return object;
}

void qfw_holder_clear(qfw_holder_t *holder)
{
	QFW_ARRAY_EACH(entry_t *, entry, &holder->entries) {
		if (--(*entry)->holders == 0) {
			drop(holder->cache, *entry);
		}
	}
	qfw_array_clear(&holder->entries);
}
