// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/knot_conf.h"

#include <errno.h>
#include <fnmatch.h>
#include <glob.h>
#include <libgen.h>
#include <libknot/errcode.h>
#include <libknot/error.h>
#include <libknot/version.h>
#include <libknot/yparser/ypschema.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/nearest.h"
#include "lib/policy/settings.h"

/*! These are Knot's own. */
#define MAX_INCLUDE_DEPTH 6
#define MAX_ITEM_SIZE 65536
#define KNOT_HAS_CLEAR (KNOT_VERSION_HEX >= 0x030300)
#define KNOT_TAKES_EMPTY_INCLUDE (KNOT_VERSION_HEX < 0x030300)

static const struct {
	const char *name;
	const char *id;
} kinds[QFW_CONF_KINDS] = {
	[QFW_CONF_FIREWALL] = { QFW_MODULE_NAME, "id" },
	[QFW_CONF_PROXY] = { "mod-dnsproxy", "id" },
	[QFW_CONF_TEMPLATE] = { "template", "id" },
	[QFW_CONF_ZONE] = { "zone", "domain" },
	[QFW_CONF_SERVER] = { "server", NULL },
};

/*! The items that are kept of Knot's own sections. */
static const struct {
	const char *name;
	qfw_conf_kind_t kind;
	bool is_list;
} kept[] = {
	{ "fallback", QFW_CONF_PROXY, false },
	{ "module", QFW_CONF_TEMPLATE, true },
	{ "global-module", QFW_CONF_TEMPLATE, true },
	{ "catalog-template", QFW_CONF_TEMPLATE, true },
	{ "module", QFW_CONF_ZONE, true },
	{ "catalog-template", QFW_CONF_ZONE, true },
	{ "template", QFW_CONF_ZONE, false },
	{ "user", QFW_CONF_SERVER, false },
	{ "listen", QFW_CONF_SERVER, true },
	{ "edns-client-subnet", QFW_CONF_SERVER, false },
};

/*! One file being read. */
typedef struct {
	qfw_knot_conf_t *conf;
	bool checks_values;
	unsigned depth;
	qfw_error_t *err;
	const char *path;
	bool in_section;
	qfw_conf_kind_t kind; /*!< QFW_CONF_KINDS in a section that is skipped. */
	qfw_node_t *entry;
	bool is_located; /*!< The error has its place, in an included file. */
	yp_parser_t *parser;
} reader_t;

static bool read_file(reader_t *parent, const char *path);

static qfw_node_t *add_node(reader_t *reader, qfw_node_t *parent, qfw_node_kind_t kind)
{
	qfw_node_t *node = qfw_node_add(&reader->conf->arena, parent, kind);
	if (node != NULL) {
		node->file = reader->path;
		node->line = (unsigned)reader->parser->line_count;
	}
	return node;
}

static const char *copy_data(reader_t *reader)
{
	return qfw_arena_copy(&reader->conf->arena, reader->parser->data, reader->parser->data_len);
}

static bool add_entry(reader_t *reader)
{
	qfw_knot_conf_t *conf = reader->conf;
	qfw_array_t *entries = &conf->entries[reader->kind];
	const char *id = copy_data(reader);
	qfw_node_t *entry = id != NULL ? add_node(reader, NULL, QFW_NODE_MAP) : NULL;
	qfw_node_t **slot = entry != NULL ? qfw_array_push(entries, sizeof(qfw_node_t *)) : NULL;
	if (slot == NULL) {
		return qfw_fail_memory(reader->err);
	}
	entry->key = id;
	reader->entry = *slot = entry;
	if (reader->kind == QFW_CONF_ZONE) {
		return true;
	}
	uint32_t *index = qfw_dict_put(&conf->ids[reader->kind], &conf->arena, id, strlen(id));
	if (index == NULL) {
		return qfw_fail_memory(reader->err);
	}
	const qfw_node_t *first = qfw_knot_conf_entry(conf, reader->kind, *index);
	*index = (uint32_t)entries->count - 1;
	return first == NULL || qfw_fail(reader->err, "the id " QFW_VALUE " is also at %s:%u", id,
	                                 first->file, first->line);
}

static bool read_id(reader_t *reader)
{
	const yp_parser_t *parser = reader->parser;
	const char *name = kinds[reader->kind].name;
	const char *id = kinds[reader->kind].id;
	if (id == NULL) {
		return qfw_fail(reader->err, "the items of '%s' take no dash", name);
	}
	if (parser->event != YP_EID || strcmp(parser->key, id) != 0) {
		return qfw_fail(reader->err, "each entry of '%s' must start with '- %s:'", name,
		                id);
	}
	if (parser->data_len == 0 ||
	    (reader->kind != QFW_CONF_ZONE && parser->data_len >= YP_MAX_ID_LEN)) {
		return qfw_fail(reader->err, "the %s is empty or too long", id);
	}
	return add_entry(reader);
}

/*! A later value replaces an earlier one. In a list it is added, unless the list has it. */
static bool add_value(reader_t *reader, const char *name, bool is_list)
{
	qfw_node_t *item = (qfw_node_t *)qfw_node_get(reader->entry, name);
	item = item != NULL ? item : add_node(reader, reader->entry, QFW_NODE_LIST);
	const char *text = copy_data(reader);
	if (item == NULL || text == NULL) {
		return qfw_fail_memory(reader->err);
	}
	item->key = name;
	if (!is_list) {
		item->first = item->last = NULL;
	}
	size_t size = sizeof(uint16_t) + strlen(text) + 1;
	QFW_NODE_EACH(other, item) {
		if (strcmp(other->text, text) == 0) {
			return true;
		}
		size += sizeof(uint16_t) + strlen(other->text) + 1;
	}
	if (reader->kind == QFW_CONF_FIREWALL && size > MAX_ITEM_SIZE) {
		return qfw_fail(reader->err, "%s: over Knot's limit of 64 KiB for an item", name);
	}
	qfw_node_t *value = add_node(reader, item, QFW_NODE_TEXT);
	if (value != NULL) {
		value->text = text;
	}
	return value != NULL || qfw_fail_memory(reader->err);
}

static bool read_option(reader_t *reader)
{
	const yp_parser_t *parser = reader->parser;
	qfw_nearest_t nearest = { .wrong = parser->key };
	const qfw_field_t *option = qfw_options;
	for (; option->name != NULL && strcmp(option->name, parser->key) != 0; option++) {
		qfw_nearest_offer(&nearest, option->name);
	}
	if (option->name == NULL) {
		return strcmp(parser->key, "comment") == 0 ||
		       qfw_fail(reader->err, "unknown item " QFW_VALUE "%s", parser->key,
		                qfw_nearest_hint(&nearest).text);
	}
	if (option->type->nested) {
		return qfw_fail(reader->err, "'%s' can be set only in a policy file", option->name);
	}
	return (!reader->checks_values ||
	        qfw_settings_check_value(option->name, parser->data, reader->err)) &&
	       add_value(reader, option->name, option->type->list);
}

static bool check_reference(reader_t *reader, const char *item)
{
	const char *text = reader->parser->data;
	const char *id = qfw_knot_conf_module_id(&(qfw_node_t){ .text = text }, QFW_CONF_FIREWALL);
	if (strcmp(item, "global-module") == 0 && strcmp(reader->entry->key, "default") != 0) {
		return qfw_fail(reader->err, "only the template 'default' can have global-module");
	}
	if (strcmp(text, QFW_MODULE_NAME) == 0) {
		return qfw_fail(reader->err, "%s: name a section, as in " QFW_MODULE_NAME "/ID",
		                item);
	}
	return id == NULL ||
	       qfw_knot_conf_index(reader->conf, QFW_CONF_FIREWALL, id) != QFW_DICT_NONE ||
	       qfw_fail(reader->err,
	                "%s: no " QFW_MODULE_NAME " section above this line has the id " QFW_VALUE,
	                item, id);
}

static bool read_item(reader_t *reader)
{
	const yp_parser_t *parser = reader->parser;
	if (!reader->in_section) {
		return qfw_fail(reader->err, QFW_VALUE " is indented, but is in no section",
		                parser->key);
	}
	if (reader->kind == QFW_CONF_KINDS) {
		return true;
	}
	const char *id = kinds[reader->kind].id;
	if (parser->event == YP_EID || reader->entry == NULL ||
	    (id != NULL && strcmp(parser->key, id) == 0)) {
		return read_id(reader);
	}
	if (reader->kind == QFW_CONF_FIREWALL) {
		return read_option(reader);
	}
	for (size_t i = 0; i < QFW_COUNT(kept); i++) {
		if (kept[i].kind == reader->kind && strcmp(kept[i].name, parser->key) == 0) {
			return (strstr(kept[i].name, "module") == NULL ||
			        check_reference(reader, kept[i].name)) &&
			       add_value(reader, kept[i].name, kept[i].is_list);
		}
	}
	return true;
}

/*! A relative pattern starts where the including file really is, past any symbolic link. */
static char *include_pattern(const reader_t *reader)
{
	const char *text = reader->parser->data;
	if (text[0] == '/') {
		return strdup(text);
	}
	char *real = realpath(reader->path, NULL);
	char *pattern = NULL;
	bool ok = real != NULL && asprintf(&pattern, "%s/%s", dirname(real), text) >= 0;
	free(real);
	return ok ? pattern : NULL;
}

/*! Knot passes over a folder that it cannot list. One that only the caller cannot would mislead. */
static int is_forbidden(QFW_UNUSED const char *path, int error)
{
	return error == EACCES || error == ENOMEM;
}

static bool read_include(reader_t *reader)
{
	if (reader->depth == MAX_INCLUDE_DEPTH) {
		return qfw_fail(reader->err, "include: a loop, or more than %d levels of includes",
		                MAX_INCLUDE_DEPTH);
	}
	char *pattern = include_pattern(reader);
	if (pattern == NULL) {
		return qfw_fail(reader->err, "include: %s", strerror(errno));
	}
	glob_t found = { 0 };
	errno = 0;
	int ret = glob(pattern, 0, is_forbidden, &found);
	bool ok = ret == 0 || (ret == GLOB_NOMATCH && strchr(pattern, '*') != NULL) ||
	          qfw_fail(reader->err, "include: %s: %s", pattern,
	                   strerror(ret == GLOB_NOMATCH && errno != EACCES ? ENOENT : errno));
	for (size_t i = 0; ok && i < found.gl_pathc; i++) {
		struct stat info;
		if (stat(found.gl_pathv[i], &info) == 0 && S_ISREG(info.st_mode)) {
			ok = read_file(reader, found.gl_pathv[i]);
		}
	}
	globfree(&found);
	free(pattern);
	return ok;
}

static bool read_clear(reader_t *reader)
{
	for (qfw_conf_kind_t kind = 0; kind < QFW_CONF_KINDS; kind++) {
		if (fnmatch(reader->parser->data, kinds[kind].name, FNM_NOESCAPE | FNM_EXTMATCH) ==
		    0) {
			qfw_array_clear(&reader->conf->entries[kind]);
			reader->conf->ids[kind] = (qfw_dict_t){ 0 };
		}
	}
	return true;
}

static bool read_section(reader_t *reader)
{
	const yp_parser_t *parser = reader->parser;
	bool includes = strcmp(parser->key, "include") == 0;
	reader->in_section = !includes && !(KNOT_HAS_CLEAR && strcmp(parser->key, "clear") == 0);
	if (reader->in_section && parser->data_len > 0) {
		return qfw_fail(reader->err,
		                QFW_VALUE " has a value, but is not indented below a section",
		                parser->key);
	}
	if (!reader->in_section && parser->data_len == 0 && !KNOT_TAKES_EMPTY_INCLUDE) {
		return qfw_fail(reader->err, "'%s' needs a value", parser->key);
	}
	if (!reader->in_section) {
		return includes ? read_include(reader) : read_clear(reader);
	}
	reader->kind = 0;
	while (reader->kind < QFW_CONF_KINDS &&
	       strcmp(kinds[reader->kind].name, parser->key) != 0) {
		reader->kind++;
	}
	reader->entry = NULL;
	if (reader->kind != QFW_CONF_SERVER) {
		return true;
	}
	reader->entry = (qfw_node_t *)qfw_knot_conf_entry(reader->conf, QFW_CONF_SERVER, 0);
	return reader->entry != NULL || add_entry(reader);
}

/*! Replaces an error that comes of how the file was saved, since the line itself looks right. */
static void blame_format(const qfw_file_t *file, qfw_error_t *err)
{
	if (strncmp(file->data, "\xef\xbb\xbf", 3) == 0 || strlen(file->data) < file->size) {
		qfw_error_set(
			err,
			"Knot reads only plain text; save the file as UTF-8, without a byte order mark");
	} else if (strchr(file->data, '\r') != NULL && strchr(file->data, '\n') == NULL) {
		qfw_error_set(err,
		              "the lines end in CR alone; save the file with Unix line endings");
	}
}

static bool read_lines(reader_t *reader, const qfw_file_t *file)
{
	yp_parser_t *parser = reader->parser;
	yp_init(parser);
	int ret = yp_set_input_string(parser, file->data, file->size);
	bool ok = true;
	while (ok && ret == KNOT_EOK && (ret = yp_parse(parser)) == KNOT_EOK) {
		parser->data[parser->data_len] = '\0'; // A key without a value leaves the last one.
		ok = parser->event == YP_EKEY0 ? read_section(reader) : read_item(reader);
	}
	ok = ok && (ret == KNOT_EOF ||
	            qfw_fail(reader->err, "Knot cannot read this line (%s)", knot_strerror(ret)));
	if (!ok && !reader->is_located) {
		blame_format(file, reader->err);
		qfw_error_locate(reader->err, "%s:%zu", reader->path, parser->line_count);
	}
	yp_deinit(parser);
	return ok;
}

static bool read_file(reader_t *parent, const char *path)
{
	qfw_knot_conf_t *conf = parent->conf;
	reader_t reader = {
		.conf = conf,
		.checks_values = parent->checks_values,
		.depth = parent->path != NULL ? parent->depth + 1 : 0,
		.err = parent->err,
		.path = qfw_arena_copy(&conf->arena, path, strlen(path)),
		.parser = malloc(sizeof(yp_parser_t)),
	};
	const char **noted = reader.path != NULL && reader.parser != NULL ?
	                             qfw_array_push(&conf->files, sizeof(const char *)) :
	                             NULL;
	qfw_file_t file = { 0 };
	bool ok = noted != NULL ? qfw_file_read(&file, path, QFW_KNOT_CONF_MAX_MIB, reader.err) :
	                          qfw_fail_memory(reader.err);
	if (ok) {
		*noted = reader.path;
		ok = read_lines(&reader, &file);
		parent->is_located = !ok;
	}
	qfw_file_clear(&file);
	free(reader.parser);
	return ok;
}

bool qfw_knot_conf_read(qfw_knot_conf_t *conf, const char *path, bool checks_values,
                        qfw_error_t *err)
{
	return read_file(&(reader_t){ .conf = conf, .checks_values = checks_values, .err = err },
	                 path);
}

uint32_t qfw_knot_conf_index(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind, const char *id)
{
	return qfw_dict_get(&conf->ids[kind], id, strlen(id));
}

const qfw_node_t *qfw_knot_conf_entry(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind,
                                      size_t index)
{
	const qfw_array_t *entries = &conf->entries[kind];
	return index < entries->count ? ((qfw_node_t **)entries->items)[index] : NULL;
}

const qfw_node_t *qfw_knot_conf_item(const qfw_node_t *entry, const char *name)
{
	return entry != NULL ? qfw_node_get(entry, name) : NULL;
}

const qfw_node_t *qfw_knot_conf_value(const qfw_node_t *entry, const char *name)
{
	const qfw_node_t *item = qfw_knot_conf_item(entry, name);
	return item != NULL ? item->first : NULL;
}

const char *qfw_knot_conf_module_id(const qfw_node_t *value, qfw_conf_kind_t kind)
{
	size_t length = strlen(kinds[kind].name);
	bool same =
		strncmp(value->text, kinds[kind].name, length) == 0 && value->text[length] == '/';
	return same ? value->text + length + 1 : NULL;
}

const qfw_node_t *qfw_knot_conf_options(const qfw_node_t *entry, qfw_arena_t *arena)
{
	qfw_node_t *section = qfw_node_add(arena, NULL, QFW_NODE_MAP);
	for (const qfw_field_t *option = qfw_options; section != NULL && option->name != NULL;
	     option++) {
		const qfw_node_t *item = qfw_node_get(entry, option->name);
		if (item == NULL) {
			continue;
		}
		qfw_node_t *parent =
			option->type->list ? qfw_node_add(arena, section, QFW_NODE_LIST) : section;
		if (parent == NULL) {
			return NULL;
		}
		QFW_NODE_EACH(value, item) {
			if (qfw_node_add_text(arena, parent, value->text, strlen(value->text)) ==
			    NULL) {
				return NULL;
			}
		}
		section->last->key = option->name;
	}
	return section;
}

const qfw_node_t *qfw_knot_conf_find(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind,
                                     const char *id)
{
	return qfw_knot_conf_entry(conf, kind, qfw_knot_conf_index(conf, kind, id));
}

const qfw_node_t *qfw_knot_conf_zone_item(const qfw_knot_conf_t *conf, const qfw_node_t *zone,
                                          const char *name)
{
	const qfw_node_t *template = qfw_knot_conf_value(zone, "template");
	const char *id = template != NULL ? template->text : "default";
	return qfw_knot_conf_item(zone, name) ?:
	               qfw_knot_conf_item(qfw_knot_conf_find(conf, QFW_CONF_TEMPLATE, id), name);
}

void qfw_knot_conf_clear(qfw_knot_conf_t *conf)
{
	for (qfw_conf_kind_t kind = 0; kind < QFW_CONF_KINDS; kind++) {
		qfw_array_clear(&conf->entries[kind]);
	}
	qfw_array_clear(&conf->files);
	qfw_arena_clear(&conf->arena);
}
