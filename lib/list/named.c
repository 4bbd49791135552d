// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/named.h"

#include "lib/base/nearest.h"
#include "lib/base/text.h"
#include "lib/dns/name.h"
#include "lib/net/ranges.h"

#define MAX_LISTS 1000
#define LONGEST_NAME 64

static bool read_source(const qfw_value_t *value)
{
	return qfw_is_list_reference(value->node->text) || qfw_type_ranges.read(value);
}

bool qfw_listed_name_parse(const char *text, knot_dname_t *name, qfw_error_t *err)
{
	const char *bare = text + (qfw_starts_with(text, "*.") ? 2 : text[0] == '.');
	qfw_addr_t addr;
	if (qfw_addr_parse(text, strcspn(text, "/"), &addr)) {
		return qfw_fail(err, QFW_VALUE " is an address, where a domain name is needed",
		                text);
	}
	if (qfw_name_is_doubtful(bare, err)) {
		return false;
	}
	return (bare[0] != '\0' && qfw_name_parse(bare, strlen(bare), name) && name[0] != 0) ||
	       qfw_fail(err, QFW_VALUE " is not a domain name below the root", text);
}

static bool read_name(const qfw_value_t *value)
{
	knot_dname_storage_t name;
	if (qfw_is_list_reference(value->node->text)) {
		return true;
	}
	if (!qfw_listed_name_parse(value->node->text, name, value->err)) {
		return false;
	}
	const knot_dname_t *copy = qfw_arena_copy(value->arena, name, qfw_name_size(name));
	const knot_dname_t **item =
		copy != NULL ? qfw_array_push(value->target, sizeof(const knot_dname_t *)) : NULL;
	if (item == NULL) {
		return qfw_fail_memory(value->err);
	}
	*item = copy;
	return true;
}

const qfw_type_t qfw_type_sources = { read_source, qfw_field_clear_array, .list = true };
const qfw_type_t qfw_type_names = { read_name, qfw_field_clear_array, .list = true };

static bool check_entry(const qfw_value_t *value)
{
	return !qfw_is_list_reference(value->node->text) ||
	       qfw_fail(value->err, "a list cannot hold another list");
}

/*! For what qfw_list_part_check() looks at. */
static bool take_as_it_is(QFW_UNUSED const qfw_value_t *value)
{
	return true;
}

static const qfw_type_t type_entries = { .read = check_entry, .list = true };
static const qfw_type_t type_column = { .read = take_as_it_is, .list = true };
static const qfw_type_t type_where = { .read = take_as_it_is, .nested = true };

static const qfw_field_t fields[] = {
	{ .name = "entries", &type_entries },
	{ .name = "file", &qfw_type_paths, offsetof(qfw_named_list_t, files) },
	{ .name = "files", &qfw_type_paths, offsetof(qfw_named_list_t, files) },
	{ .name = "url", &qfw_type_url, offsetof(qfw_named_list_t, url) },
	{ .name = "column", &type_column },
	{ .name = "field", &type_column },
	{ .name = "where", &type_where },
	{ NULL },
};

static bool check_name(const qfw_node_t *all, const qfw_node_t *node, qfw_error_t *err)
{
	for (const char *c = node->key; *c != '\0'; c++) {
		if (c - node->key == LONGEST_NAME ||
		    !(qfw_is_letter(*c) || qfw_is_digit(*c) || *c == '-' || *c == '_')) {
			return qfw_fail(
				err,
				QFW_VALUE
				" is no name for a list; use up to %d letters, digits, '-' and '_'",
				node->key, LONGEST_NAME);
		}
	}
	return qfw_node_get(all, node->key) == node ||
	       qfw_fail(err, QFW_VALUE " is repeated", node->key);
}

static bool check_list(const qfw_named_list_t *list, qfw_error_t *err)
{
	if (list->url != NULL && list->files.count > 1) {
		return qfw_fail(err, "a url is downloaded to one file, not to several");
	}
	if (qfw_node_get(list->written, "column") != NULL &&
	    qfw_node_get(list->written, "field") != NULL) {
		return qfw_fail(err, "'field' is another word for 'column', give only one");
	}
	return (list->part.column == NULL && list->part.where == NULL) || list->url != NULL ||
	       list->files.count > 0 || qfw_fail(err, "'column' and 'where' need a file or a url");
}

/*! Anything but a map stands for one with just `entries`. */
static bool read_list(const qfw_value_t *value, const qfw_node_t *node, qfw_named_list_t *list)
{
	qfw_node_t entries = *node;
	entries.key = "entries";
	entries.next = NULL;
	bool is_short = node->kind != QFW_NODE_MAP;
	const qfw_node_t *map =
		is_short ? &(qfw_node_t){ .kind = QFW_NODE_MAP, .first = &entries } : node;
	*list = (qfw_named_list_t){
		.name = node->key,
		.written = node,
		.entries = is_short ? node : qfw_node_get(node, "entries"),
		.part = { qfw_node_get(map, "column") ?: qfw_node_get(map, "field"),
		          qfw_node_get(map, "where") },
	};
	if (!qfw_fields_read(fields, map, list, value->arena, value->err) ||
	    !qfw_list_part_check(&list->part, value->err)) {
		return false;
	}
	if (!is_short && !check_list(list, value->err)) {
		qfw_error_locate(value->err, "lists: %s", list->name);
		return qfw_node_blame(node, value->err);
	}
	return true;
}

static bool read_lists(const qfw_value_t *value)
{
	qfw_array_t *lists = value->target;
	QFW_NODE_EACH(node, value->node) {
		if (!(lists->count < MAX_LISTS ?
		              check_name(value->node, node, value->err) :
		              qfw_fail(value->err, "over the limit of %d", MAX_LISTS))) {
			qfw_error_locate(value->err, "lists");
			return qfw_node_blame(node, value->err);
		}
		qfw_named_list_t *list = qfw_array_push(lists, sizeof(*list));
		if (!(list != NULL ? read_list(value, node, list) : qfw_fail_memory(value->err))) {
			return false;
		}
	}
	return true;
}

static void clear_lists(QFW_UNUSED const qfw_field_t *field, void *target)
{
	QFW_ARRAY_EACH(qfw_named_list_t, list, (qfw_array_t *)target) {
		qfw_array_clear(&list->files);
	}
	qfw_array_clear(target);
}

const qfw_type_t qfw_type_lists = { read_lists, clear_lists, .nested = true };

qfw_named_list_t *qfw_named_list_find(const qfw_array_t *lists, const char *reference,
                                      qfw_error_t *err)
{
	qfw_nearest_t nearest = { .wrong = reference + 1 };
	QFW_ARRAY_EACH(qfw_named_list_t, list, lists) {
		if (qfw_name_equal(list->name, nearest.wrong)) {
			return list;
		}
		qfw_nearest_offer(&nearest, list->name);
	}
	qfw_error_set(err, "unknown list " QFW_VALUE "%s", reference,
	              nearest.name != NULL ? qfw_nearest_hint(&nearest).text :
	                                     ", define it under 'lists' in the policy file");
	return NULL;
}

bool qfw_named_list_entries(const qfw_named_list_t *list, const qfw_type_t *type,
                            qfw_array_t *items, qfw_arena_t *arena, qfw_error_t *err)
{
	QFW_NODE_EACH_ITEM(entry, list->entries) {
		if (!type->read(&(qfw_value_t){
			    .node = entry, .target = items, .arena = arena, .err = err })) {
			qfw_error_locate(err, "lists: %s", list->name);
			return qfw_node_blame(entry, err);
		}
	}
	return true;
}
