// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/defender.h"

#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/defence/config.h"

typedef struct {
	qfw_node_t *defence;
	qfw_node_t servers; /*!< Those of all `nats-servers` entries, by name. */
	qfw_node_t *sync;
	bool is_whole_file;
	qfw_arena_t *arena;
	qfw_error_t *err;
} layout_t;

static qfw_node_t *member_of(qfw_node_t *map, const char *key)
{
	return map != NULL && map->kind == QFW_NODE_MAP ? (qfw_node_t *)qfw_node_get(map, key) :
	                                                  NULL;
}

static void append(qfw_node_t *parent, qfw_node_t *child)
{
	*(parent->last != NULL ? &parent->last->next : &parent->first) = child;
	parent->last = child;
	child->next = NULL;
}

/*! Empties a node, and returns its children. */
static qfw_node_t *take_children(qfw_node_t *parent)
{
	qfw_node_t *first = parent->first;
	parent->first = parent->last = NULL;
	return first;
}

#define EACH_TAKEN(child, parent)                                                                  \
	for (qfw_node_t * (child) = take_children(parent), *following;                             \
	     (child) != NULL && (following = (child)->next, true); (child) = following)

/*! Moves a node's children into a new only child. */
static qfw_node_t *wrap(qfw_node_t *node, qfw_node_kind_t kind, const char *key, qfw_arena_t *arena)
{
	qfw_node_t *inner = qfw_node_add(arena, NULL, node->kind);
	if (inner != NULL) {
		*inner = *node;
		inner->key = key;
		node->kind = kind;
		(void)take_children(node);
		append(node, inner);
	}
	return inner;
}

/*! An alias shares its anchor's children, which must not move twice. */
static bool unshare(qfw_node_t *node, qfw_arena_t *arena)
{
	const qfw_node_t *copy = qfw_node_copy(arena, NULL, node);
	if (copy != NULL) {
		node->first = copy->first;
		node->last = copy->last;
	}
	return copy != NULL;
}

static bool has_type(qfw_node_t *entry, const char *name)
{
	const qfw_node_t *type = member_of(entry, "type");
	return type != NULL && type->text != NULL && qfw_name_equal(type->text, name);
}

static bool is_unset(const layout_t *layout, const qfw_node_t *member)
{
	bool is_threshold = strncasecmp(member->key, "maximum", strlen("maximum")) == 0 ||
	                    strncasecmp(member->key, "minimum", strlen("minimum")) == 0;
	return is_threshold && (member->kind == QFW_NODE_NULL ?
	                                layout->is_whole_file :
	                                member->text != NULL && strcmp(member->text, "nil") == 0);
}

static void respell_detector(const layout_t *layout, qfw_node_t *detector)
{
	EACH_TAKEN(member, detector)
	{
		if (qfw_name_equal(member->key, "minimum-number-of-responses")) {
			member->key = "minimum-responses";
		}
		if (!is_unset(layout, member)) {
			append(detector, member);
		}
	}
}

static void move_members(qfw_node_t *to, qfw_node_t *from, const qfw_node_t *except)
{
	EACH_TAKEN(member, from)
	{
		if (member != except) {
			append(to, member);
		}
	}
}

static bool add_servers(layout_t *layout, qfw_node_t *entry)
{
	qfw_node_t *servers = member_of(entry, "servers");
	QFW_NODE_EACH(member, entry) {
		if (member != servers && member != member_of(entry, "type")) {
			qfw_error_set(layout->err,
			              "nats-servers: " QFW_VALUE " is unknown or repeated",
			              member->key);
			return qfw_node_blame(member, layout->err);
		}
	}
	if (servers == NULL || servers->kind != QFW_NODE_MAP) {
		qfw_error_set(layout->err, "nats-servers: expected servers by name, as in "
		                           "'servers: {main: {host: 192.0.2.1}}'");
		return qfw_node_blame(servers ?: entry, layout->err);
	}
	move_members(&layout->servers, servers, NULL);
	return true;
}

static bool place_entry(layout_t *layout, qfw_node_t *detectors, qfw_node_t *entry)
{
	if (has_type(entry, "global")) {
		move_members(layout->defence, entry, member_of(entry, "type"));
		return true;
	}
	if (has_type(entry, "nats-servers") || has_type(entry, "nats-server")) {
		return add_servers(layout, entry);
	}
	if (!has_type(entry, "dynamic-rules-sync")) {
		if (entry->kind == QFW_NODE_MAP) {
			respell_detector(layout, entry);
		}
		append(detectors, entry);
		return true;
	}
	if (layout->sync != NULL) {
		qfw_error_set(layout->err, "dynamic-rules-sync: a policy can have only one");
		return qfw_node_blame(entry, layout->err);
	}
	layout->sync = entry;
	return true;
}

static qfw_node_t *find_server(layout_t *layout, const qfw_node_t *name)
{
	qfw_node_t *found = NULL;
	for (qfw_node_t *server = layout->servers.first; server != NULL; server = server->next) {
		if (name != NULL && name->text != NULL && strcmp(server->key, name->text) == 0) {
			if (found != NULL) {
				qfw_error_set(layout->err,
				              "nats-servers: " QFW_VALUE " is repeated",
				              server->key);
				(void)qfw_node_blame(server, layout->err);
				return NULL;
			}
			found = server;
		}
	}
	if (found == NULL) {
		qfw_error_set(layout->err, "dynamic-rules-sync: 'server' must name one of the "
		                           "'servers' of an entry of type nats-servers");
		(void)qfw_node_blame(name ?: layout->sync, layout->err);
	}
	return found;
}

/*! Makes the section `sync`, with the server that it names as its `servers`. */
static bool add_sync(layout_t *layout, qfw_node_t *root)
{
	qfw_node_t *sync = layout->sync;
	const qfw_node_t *name = member_of(sync, "server");
	qfw_node_t *server = find_server(layout, name);
	if (server == NULL) {
		return false;
	}
	if (server->kind == QFW_NODE_MAP) {
		EACH_TAKEN(member, server)
		{
			if (member->kind != QFW_NODE_NULL &&
			    (member->text == NULL || member->text[0] != '\0')) {
				append(server, member);
			}
		}
	}
	move_members(sync, sync, name);
	move_members(sync, sync, member_of(sync, "type"));
	server->key = "servers";
	append(sync, server);
	sync->key = "sync";
	append(root, sync);
	return wrap(server, QFW_NODE_LIST, NULL, layout->arena) != NULL ||
	       qfw_fail_memory(layout->err);
}

bool qfw_defender_rearrange(qfw_node_t *root, qfw_arena_t *arena, qfw_error_t *err)
{
	layout_t layout = { .arena = arena, .err = err };
	if (member_of(root, "syncs") != NULL) {
		qfw_error_set(err, "syncs: " QFW_NO_STEK);
		return qfw_node_blame(member_of(root, "syncs"), err);
	}
	layout.is_whole_file =
		root->kind == QFW_NODE_LIST && member_of(root->first, "type") != NULL;
	if (layout.is_whole_file && (wrap(root, QFW_NODE_MAP, "detectors", arena) == NULL ||
	                             wrap(root, QFW_NODE_MAP, "defence", arena) == NULL)) {
		return qfw_fail_memory(err);
	}
	layout.defence = member_of(root, "defence");
	if (layout.defence != NULL && !unshare(layout.defence, arena)) {
		return qfw_fail_memory(err);
	}
	qfw_node_t *detectors = member_of(layout.defence, "detectors");
	if (detectors == NULL || detectors->kind != QFW_NODE_LIST) {
		return true;
	}
	EACH_TAKEN(entry, detectors)
	{
		if (!place_entry(&layout, detectors, entry)) {
			return false;
		}
	}
	return layout.sync == NULL || add_sync(&layout, root);
}
