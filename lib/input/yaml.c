// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/yaml.h"

#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "lib/base/array.h"
#include "lib/base/dict.h"
#include "lib/base/text.h"
#include "lib/input/decode.h"

/*! YAML lets no plain value start with '@', so libyaml gets this noncharacter in its place. */
#define AT_STAND_IN "\xef\xb7\x90"
#define NO_BREAK_SPACE "\xc2\xa0"
#define NO_BREAK_CAUSE "a no-break space, where YAML needs a plain one"

/*! What a node would take with its aliases written out. */
typedef struct {
	size_t values;
	size_t bytes;
} weight_t;

typedef struct {
	const qfw_node_t *node;
	weight_t weight;
} anchor_t;

typedef struct {
	yaml_parser_t parser;
	yaml_event_t event;
	const qfw_file_t *file;
	bool hides_at_signs;
	size_t line;
	qfw_arena_t *arena;
	qfw_array_t anchors;
	qfw_dict_t anchor_names; /*!< To the latest anchor of each. */
	weight_t weight;
	qfw_error_t *err;
} reader_t;

/*! Returns what a copy from a web page or an editor has left in a line, counted from 0, or NULL. */
static const char *foreign_text(const qfw_file_t *file, size_t number)
{
	const char *line = file->data;
	for (; number > 0 && *line != '\0'; line++) {
		number -= *line == '\n';
	}
	line += strspn(line, " \t");
	if (strncmp(line, "```", 3) == 0) {
		return "a Markdown fence, remove the line";
	}
	if (strncmp(line, "//", 2) == 0) {
		return "a comment must start with '#', not '//'";
	}
	return memmem(line, strcspn(line, "#'\"\n"), NO_BREAK_SPACE, 2) != NULL ? NO_BREAK_CAUSE :
	                                                                          NULL;
}

static bool syntax_error(reader_t *reader)
{
	const yaml_parser_t *parser = &reader->parser;
	if (parser->error == YAML_MEMORY_ERROR || parser->problem == NULL) {
		return qfw_fail_memory(reader->err);
	}
	if (parser->error == YAML_READER_ERROR) {
		reader->line = qfw_file_line(reader->file, parser->problem_offset);
		return qfw_fail(reader->err, "%s (the file must be UTF-8 or UTF-16 text)",
		                parser->problem);
	}
	reader->line = parser->problem_mark.line + 1;
	if (parser->buffer.pointer < parser->buffer.last && *parser->buffer.pointer == '\t') {
		return qfw_fail(reader->err, "a tab, where YAML allows only spaces");
	}
	// libyaml may notice only in a later line.
	size_t noticed = parser->problem_mark.line;
	size_t lines[] = { noticed, noticed - (noticed > 0),
		           parser->context != NULL ? parser->context_mark.line : noticed };
	for (size_t i = 0; i < QFW_COUNT(lines); i++) {
		const char *cause = foreign_text(reader->file, lines[i]);
		if (cause != NULL) {
			reader->line = lines[i] + 1;
			return qfw_fail(reader->err, "%s", cause);
		}
	}
	if (parser->context == NULL) {
		return qfw_fail(reader->err, "%s", parser->problem);
	}
	return qfw_fail(reader->err, "%s, %s from line %zu", parser->problem, parser->context,
	                parser->context_mark.line + 1);
}

static bool advance(reader_t *reader)
{
	yaml_event_delete(&reader->event);
	if (!yaml_parser_parse(&reader->parser, &reader->event)) {
		return syntax_error(reader);
	}
	reader->line = reader->event.start_mark.line + 1;
	return true;
}

static bool weigh(reader_t *reader, weight_t weight)
{
	reader->weight.values += weight.values;
	reader->weight.bytes += weight.bytes;
	if (reader->weight.values > QFW_YAML_MAX_VALUES ||
	    reader->weight.bytes > (size_t)QFW_YAML_MAX_TEXT_MIB << 20) {
		return qfw_fail(reader->err,
		                "over the limit of %d values or %d MiB of text, counting aliases",
		                QFW_YAML_MAX_VALUES, QFW_YAML_MAX_TEXT_MIB);
	}
	return true;
}

static bool is_null(const yaml_event_t *event)
{
	const char *text = (const char *)event->data.scalar.value;
	return event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       (text[0] == '\0' || strcmp(text, "~") == 0 || strcmp(text, "null") == 0);
}

/*! Returns the new length. */
static size_t put_at_signs_back(char *text)
{
	char *out = text;
	for (const char *in = text; *in != '\0';) {
		bool is_at = qfw_starts_with(in, AT_STAND_IN);
		*out++ = (char)(is_at ? '@' : *in);
		in += is_at ? strlen(AT_STAND_IN) : 1;
	}
	*out = '\0';
	return (size_t)(out - text);
}

static bool read_scalar(reader_t *reader, qfw_node_t *node)
{
	char *text = (char *)reader->event.data.scalar.value;
	size_t length = reader->event.data.scalar.length;
	if (strlen(text) != length) {
		return qfw_fail(reader->err, "a value holds a NUL character");
	}
	length = reader->hides_at_signs ? put_at_signs_back(text) : length;
	if (!is_null(&reader->event)) {
		const qfw_node_t *value = qfw_node_add_text(reader->arena, NULL, text, length);
		if (value == NULL) {
			return qfw_fail_memory(reader->err);
		}
		node->kind = QFW_NODE_TEXT;
		node->text = value->text;
	}
	return weigh(reader, (weight_t){ 1, length });
}

/*! An anchor is known only once its node is complete, so no alias can make a cycle. */
static bool read_alias(reader_t *reader, qfw_node_t *node)
{
	const char *name = (const char *)reader->event.data.alias.anchor;
	uint32_t number = qfw_dict_get(&reader->anchor_names, name, strlen(name));
	if (number >= reader->anchors.count) {
		return qfw_fail(reader->err, "unknown alias " QFW_VALUE, name);
	}
	const anchor_t *anchor = (const anchor_t *)reader->anchors.items + number;
	node->kind = anchor->node->kind;
	node->text = anchor->node->text;
	node->first = anchor->node->first;
	return weigh(reader, anchor->weight);
}

static bool read_node(reader_t *reader, qfw_node_t *node, unsigned depth);

static bool read_member(reader_t *reader, qfw_node_t *member, unsigned depth)
{
	qfw_node_t key = { 0 };
	if (reader->event.type == YAML_SCALAR_EVENT && !read_scalar(reader, &key)) {
		return false;
	}
	if (key.kind != QFW_NODE_TEXT) {
		return qfw_fail(reader->err, "a key must be plain text");
	}
	// Indented with those, an item of a list looks like a key.
	if (key.text[0] == '-' &&
	    strncmp((const char *)reader->event.data.scalar.value, NO_BREAK_SPACE, 2) == 0) {
		return qfw_fail(reader->err, NO_BREAK_CAUSE);
	}
	member->key = key.text;
	unsigned line = (unsigned)reader->line;
	bool ok = advance(reader) && read_node(reader, member, depth);
	member->line = line;
	return ok;
}

static bool read_children(reader_t *reader, qfw_node_t *node, unsigned depth)
{
	if (depth >= QFW_YAML_MAX_DEPTH) {
		return qfw_fail(reader->err, "nested deeper than the limit of %d levels",
		                QFW_YAML_MAX_DEPTH);
	}
	bool is_map = reader->event.type == YAML_MAPPING_START_EVENT;
	node->kind = is_map ? QFW_NODE_MAP : QFW_NODE_LIST;
	while (advance(reader)) {
		if (reader->event.type ==
		    (is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
			return weigh(reader, (weight_t){ 1, 0 });
		}
		qfw_node_t *child = qfw_node_add(reader->arena, node, QFW_NODE_NULL);
		if (child == NULL) {
			return qfw_fail_memory(reader->err);
		}
		if (!(is_map ? read_member : read_node)(reader, child, depth + 1)) {
			return false;
		}
	}
	return false;
}

static bool add_anchor(reader_t *reader, const char *name, const qfw_node_t *node, weight_t before)
{
	if (reader->anchors.count == QFW_YAML_MAX_ANCHORS) {
		return qfw_fail(reader->err, "over the limit of %d anchors", QFW_YAML_MAX_ANCHORS);
	}
	uint32_t *number = qfw_dict_put(&reader->anchor_names, reader->arena, name, strlen(name));
	anchor_t *anchor =
		number != NULL ? qfw_array_push(&reader->anchors, sizeof(*anchor)) : NULL;
	if (anchor == NULL) {
		return qfw_fail_memory(reader->err);
	}
	*number = (uint32_t)reader->anchors.count - 1;
	weight_t after = reader->weight;
	*anchor = (anchor_t){ node, { after.values - before.values, after.bytes - before.bytes } };
	return true;
}

static bool read_node(reader_t *reader, qfw_node_t *node, unsigned depth)
{
	const yaml_event_t *event = &reader->event;
	node->file = reader->file->path;
	node->line = (unsigned)reader->line;
	if (event->type == YAML_ALIAS_EVENT) {
		return read_alias(reader, node);
	}

	// Scalars, sequences and mappings all start with these two members.
	const char *anchor = (const char *)event->data.scalar.anchor;
	const char *tag = (const char *)event->data.scalar.tag;
	// Unquoted, "! 192.0.2.1" would lose its exclamation mark and mean the opposite.
	if (tag != NULL && strncmp(tag, "tag:yaml.org,", strlen("tag:yaml.org,")) != 0) {
		return qfw_fail(reader->err, "unknown YAML tag " QFW_VALUE, tag);
	}
	// A short tag can stand for a long one, which libyaml writes out each time.
	if (tag != NULL && !weigh(reader, (weight_t){ 0, strlen(tag) })) {
		return false;
	}
	if (anchor != NULL) {
		anchor = qfw_arena_copy(reader->arena, anchor, strlen(anchor));
		if (anchor == NULL) {
			return qfw_fail_memory(reader->err);
		}
	}
	weight_t before = reader->weight;
	bool ok = event->type == YAML_SCALAR_EVENT ? read_scalar(reader, node) :
	                                             read_children(reader, node, depth);
	return ok && (anchor == NULL || add_anchor(reader, anchor, node, before));
}

/*! libyaml compares each with all before it, and only then gives an event at which to stop. */
static bool count_directives(reader_t *reader)
{
	const char *start = reader->file->data;
	unsigned count = 0;
	for (const char *at = start; (at = strstr(at, "%TAG")) != NULL; at++) {
		// YAML also has line ends outside ASCII.
		count += at == start || at[-1] == '\n' || (unsigned char)at[-1] > '~';
		if (count > QFW_YAML_MAX_DIRECTIVES) {
			reader->line = qfw_file_line(reader->file, (size_t)(at - start));
			return qfw_fail(reader->err, "over the limit of %d %%TAG directives",
			                QFW_YAML_MAX_DIRECTIVES);
		}
	}
	return true;
}

/*! Empty documents, as left by a closing "---", do not count. */
static bool read_stream(reader_t *reader, qfw_node_t *root)
{
	while (advance(reader)) {
		if (reader->event.type == YAML_STREAM_END_EVENT) {
			return true;
		}
		if (reader->event.type != YAML_DOCUMENT_START_EVENT) {
			continue;
		}
		if (!advance(reader)) {
			return false;
		}
		if (reader->event.type == YAML_SCALAR_EVENT && is_null(&reader->event)) {
			continue;
		}
		if (root->kind != QFW_NODE_NULL) {
			return qfw_fail(reader->err, "a second document, only one is allowed");
		}
		if (!read_node(reader, root, 0)) {
			return false;
		}
	}
	return false;
}

static qfw_node_t *read_file(const qfw_file_t *file, bool hides_at_signs, qfw_arena_t *arena,
                             qfw_error_t *err)
{
	reader_t reader = { .file = file,
		            .hides_at_signs = hides_at_signs,
		            .line = 1,
		            .arena = arena,
		            .err = err };
	qfw_node_t *root = qfw_node_add(arena, NULL, QFW_NODE_NULL);
	if (root == NULL || !yaml_parser_initialize(&reader.parser)) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	root->file = file->path;
	root->line = 1;
	yaml_parser_set_input_string(&reader.parser, (const uint8_t *)file->data, file->size);
	if (!count_directives(&reader) || !read_stream(&reader, root)) {
		qfw_error_locate(err, "%s:%zu", file->path, reader.line);
		root = NULL;
	}
	yaml_event_delete(&reader.event);
	yaml_parser_delete(&reader.parser);
	qfw_array_clear(&reader.anchors);
	return root;
}

qfw_node_t *qfw_yaml_read(const qfw_file_t *file, qfw_arena_t *arena, qfw_error_t *err)
{
	size_t count = 0;
	for (size_t i = 0; i < file->size; i++) {
		count += file->data[i] == '@';
	}
	if (count == 0) {
		return read_file(file, false, arena, err);
	}
	qfw_file_t copy = { .path = file->path,
		            .data = malloc(file->size + count * strlen(AT_STAND_IN) + 1) };
	if (copy.data == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	char *out = copy.data;
	for (size_t i = 0; i < file->size; i++) {
		out = file->data[i] == '@' ? stpcpy(out, AT_STAND_IN) :
		                             mempcpy(out, &file->data[i], 1);
	}
	*out = '\0';
	copy.size = (size_t)(out - copy.data);
	qfw_node_t *root = read_file(&copy, true, arena, err);
	qfw_file_clear(&copy);
	return root;
}
