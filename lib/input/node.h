// SPDX-License-Identifier: GPL-3.0-or-later

/*! Settings as they were written, in knot.conf or a policy file, before they have types. */

#pragma once

#include "lib/base/arena.h"
#include "lib/base/error.h"
#include "lib/base/hash.h"

typedef enum {
	QFW_NODE_NULL, /*!< A key with nothing after it. */
	QFW_NODE_TEXT,
	QFW_NODE_LIST,
	QFW_NODE_MAP,
} qfw_node_kind_t;

typedef struct qfw_node {
	qfw_node_kind_t kind;
	unsigned line;
	const char *file;       /*!< NULL in knot.conf, where Knot names the place. */
	const char *key;        /*!< Of a member of a map. */
	const char *text;       /*!< Trimmed. */
	struct qfw_node *first; /*!< Children of a list or map. */
	struct qfw_node *last;
	struct qfw_node *next;
} qfw_node_t;

/*! Makes a node, at the end of `parent` if there is one. Returns NULL without memory. */
qfw_node_t *qfw_node_add(qfw_arena_t *arena, qfw_node_t *parent, qfw_node_kind_t kind);

/*! The same for text, which is trimmed and copied. */
qfw_node_t *qfw_node_add_text(qfw_arena_t *arena, qfw_node_t *parent, const char *text,
                              size_t length);

/*! Copies a node with all below it. */
qfw_node_t *qfw_node_copy(qfw_arena_t *arena, qfw_node_t *parent, const qfw_node_t *node);

/*! Returns the first member of a map with this key, or NULL. */
const qfw_node_t *qfw_node_get(const qfw_node_t *map, const char *key);

/*! Puts the file and line of the node in front of an error. Returns false. */
bool qfw_node_blame(const qfw_node_t *node, qfw_error_t *err);

/*! Covers the texts and keys, but not where they are written. */
qfw_digest_t qfw_node_digest(const qfw_node_t *node);

/*! Returns the first item of a list, for which a single value can stand. Takes and gives NULL. */
static inline const qfw_node_t *qfw_node_items(const qfw_node_t *node)
{
	return node == NULL || node->kind == QFW_NODE_NULL ? NULL :
	       node->kind == QFW_NODE_LIST                 ? node->first :
	                                                     node;
}

#define QFW_NODE_EACH_ITEM(item, node)                                                             \
	for (const qfw_node_t *(item) = qfw_node_items(node); (item) != NULL;                      \
	     (item) = (item) != (node) ? (item)->next : NULL)

#define QFW_NODE_EACH(child, node)                                                                 \
	for (const qfw_node_t *(child) = (node)->first; (child) != NULL; (child) = (child)->next)
