// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Objects shared by key, each alive for as long as somebody holds it.
 *
 * This is how policies share one GeoIP table, and how rate windows pass from one version of a
 * policy to the next. Not thread safe: it belongs to whoever loads policies.
 */

#pragma once

#include "lib/base/array.h"
#include "lib/base/hash.h"

/*! Zeroed, it is empty. It needs no clearing once all holders have let go. */
typedef struct {
	void *tree;
} qfw_cache_t;

/*! What one owner holds. Set `cache`, zero the rest. */
typedef struct {
	qfw_cache_t *cache;
	qfw_array_t entries;
} qfw_holder_t;

/*! Returns the object under the key and holds it. NULL if there is none, or no memory. */
void *qfw_holder_find(qfw_holder_t *holder, qfw_digest_t key);

/*! Shares and holds a new object. On failure destroys it. Returns the object or NULL. */
void *qfw_holder_add(qfw_holder_t *holder, qfw_digest_t key, void *object, void (*destroy)(void *));

/*! Finds and holds the object under `key`, or else evaluates `make` and adds that. `key` is read
 * twice. */
#define QFW_HOLD(holder, key, make, destroy)                                                       \
	(qfw_holder_find(holder, key) ?: qfw_holder_add(holder, key, make, destroy))

void qfw_holder_clear(qfw_holder_t *holder);
