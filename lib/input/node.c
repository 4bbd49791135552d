// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/node.h"

#include <string.h>

#include "lib/base/text.h"

qfw_node_t *qfw_node_add(qfw_arena_t *arena, qfw_node_t *parent, qfw_node_kind_t kind)
{
	qfw_node_t *node = qfw_arena_alloc(arena, sizeof(*node));
	if (node == NULL) {
		return NULL;
	}
	node->kind = kind;
	if (parent != NULL) {
		*(parent->last != NULL ? &parent->last->next : &parent->first) = node;
		parent->last = node;
	}
	return node;
}

qfw_node_t *qfw_node_add_text(qfw_arena_t *arena, qfw_node_t *parent, const char *text,
                              size_t length)
{
	qfw_text_trim(&text, &length);
	const char *copy = qfw_arena_copy(arena, text, length);
	qfw_node_t *node = copy != NULL ? qfw_node_add(arena, parent, QFW_NODE_TEXT) : NULL;
	if (node != NULL) {
		node->text = copy;
	}
	return node;
}

static bool copy_text(qfw_arena_t *arena, const char **copy, const char *text)
{
	*copy = text != NULL ? qfw_arena_copy(arena, text, strlen(text)) : NULL;
	return text == NULL || *copy != NULL;
}

qfw_node_t *qfw_node_copy(qfw_arena_t *arena, qfw_node_t *parent, const qfw_node_t *node)
{
	qfw_node_t *copy = node->text != NULL ? qfw_node_add_text(arena, parent, node->text,
	                                                          strlen(node->text)) :
	                                        qfw_node_add(arena, parent, node->kind);
	if (copy == NULL || !copy_text(arena, &copy->key, node->key)) {
		return NULL;
	}
	if (parent != NULL && parent->file != NULL && node->file != NULL &&
	    strcmp(parent->file, node->file) == 0) {
		copy->file = parent->file;
	} else if (!copy_text(arena, &copy->file, node->file)) {
		return NULL;
	}
	copy->line = node->line;
	QFW_NODE_EACH(child, node) {
		if (qfw_node_copy(arena, copy, child) == NULL) {
			return NULL;
		}
	}
	return copy;
}

const qfw_node_t *qfw_node_get(const qfw_node_t *map, const char *key)
{
	QFW_NODE_EACH(member, map) {
		if (qfw_name_equal(member->key, key)) {
			return member;
		}
	}
	return NULL;
}

bool qfw_node_blame(const qfw_node_t *node, qfw_error_t *err)
{
	return node->file != NULL && qfw_fail_at(err, "%s:%u", node->file, node->line);
}

qfw_digest_t qfw_node_digest(const qfw_node_t *node)
{
	qfw_digest_t digest = qfw_digest_of(node->text != NULL ? node->text : "");
	QFW_NODE_EACH(child, node) {
		qfw_digest_t parts[] = { qfw_digest_of(child->key != NULL ? child->key : ""),
			                 qfw_node_digest(child) };
		digest = qfw_digest_add(digest, parts, sizeof(parts));
	}
	return digest;
}
