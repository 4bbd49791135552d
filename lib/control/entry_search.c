// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/entry_search.h"

#include "lib/control/snapshot.h"
#include "lib/dns/name.h"

/*! Returns NULL for no value, and without memory. */
static qfw_node_t *node_of(json_t *value, qfw_arena_t *arena, qfw_node_t *parent)
{
	if (value == NULL || json_is_string(value)) {
		return value != NULL ? qfw_node_add_text(arena, parent, json_string_value(value),
		                                         json_string_length(value)) :
		                       NULL;
	}
	qfw_node_t *node =
		qfw_node_add(arena, parent, json_is_object(value) ? QFW_NODE_MAP : QFW_NODE_LIST);
	for (size_t i = 0; node != NULL && i < json_array_size(value); i++) {
		(void)node_of(json_array_get(value, i), arena, node);
	}
	for (void *at = json_object_iter(value); node != NULL && at != NULL;
	     at = json_object_iter_next(value, at)) {
		qfw_node_t *member = node_of(json_object_iter_value(at), arena, node);
		if (member != NULL) {
			member->key = json_object_iter_key(at);
		}
	}
	return node;
}

/*! Each of the next two returns false after an error. */
typedef struct {
	const char *sought;
	qfw_list_part_t part;
	bool has_found;
	qfw_error_t text; /*!< Of the entry. */
	size_t line;
} search_t;

static bool search_addresses(search_t *search, qfw_file_t *file, qfw_addr_t addr, qfw_error_t *err)
{
	qfw_list_sink_t sink = { .part = search->part, .sought = &addr };
	bool ok = qfw_list_read(file, &sink, err);
	search->has_found = sink.has_found;
	search->line = sink.line;
	qfw_error_set(&search->text, "%s", qfw_range_text(sink.found).text);
	return ok || search->has_found;
}

static bool compare_name(const knot_dname_t *name, void *ctx, qfw_error_t *err)
{
	search_t *search = ctx;
	knot_dname_txt_storage_t text;
	qfw_name_text(name, text, sizeof(text));
	search->has_found = strcmp(text, search->sought) == 0;
	return !search->has_found || qfw_fail(err, "found");
}

static bool search_names(search_t *search, qfw_file_t *file, qfw_error_t *err)
{
	qfw_name_sink_t sink = { .part = search->part, .add = compare_name, .ctx = search };
	bool ok = qfw_list_read_names(file, &sink, err);
	search->line = sink.line;
	qfw_error_set(&search->text, "%s", search->sought);
	return ok || search->has_found;
}

static bool search_file(json_t *entry, json_t *known)
{
	const char *path = qfw_json_text(known, "path");
	qfw_arena_t arena = { 0 };
	search_t search = { .sought = qfw_json_text(entry, "sought"),
		            .part = { node_of(json_object_get(known, "column"), &arena, NULL),
		                      node_of(json_object_get(known, "where"), &arena, NULL) } };
	qfw_file_t file;
	qfw_error_t err;
	bool ok = qfw_file_read(&file, path, QFW_LIST_MAX_MIB, &err);
	json_t *digest = qfw_digest_json(file.stamp.digest);
	if (ok && !json_equal(digest, json_object_get(known, "digest"))) {
		ok = qfw_fail(&err, "%s has changed since it was loaded", path);
	}
	// A name ends in a dot, so it is never an address.
	qfw_addr_t addr;
	ok = ok && (qfw_addr_parse(search.sought, strlen(search.sought), &addr) ?
	                    search_addresses(&search, &file, addr, &err) :
	                    search_names(&search, &file, &err));
	json_decref(digest);
	qfw_file_clear(&file);
	qfw_arena_clear(&arena);
	if (!ok) {
		qfw_json_set_text(entry, "note", err.text);
	} else if (search.has_found) {
		json_object_del(entry, "note");
		qfw_json_set_text(entry, "option", qfw_json_text(known, "option"));
		qfw_json_set_text(entry, "list", qfw_json_text(known, "list"));
		qfw_json_set_text(entry, "text", search.text.text);
		qfw_json_set_text(entry, "file", path);
		json_object_set_new(entry, "line", json_integer((json_int_t)search.line));
	}
	return ok && search.has_found;
}

void qfw_entry_search(json_t *entry)
{
	json_t *files = json_object_get(entry, "files");
	for (size_t i = 0;
	     i < json_array_size(files) && !search_file(entry, json_array_get(files, i));) {
		i++;
	}
	json_object_del(entry, "sought");
	json_object_del(entry, "files");
}
