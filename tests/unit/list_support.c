// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/list_support.h"

#include "lib/dns/name.h"
#include "lib/input/yaml.h"

static const qfw_node_t *keep(const qfw_node_t *node)
{
	if (node == NULL) {
		return NULL;
	}
	qfw_node_t *copy = test_alloc(sizeof(*copy));
	*copy = (qfw_node_t){ .kind = node->kind,
		              .line = node->line,
		              .file = node->file,
		              .key = node->key != NULL ? test_format("%s", node->key) : NULL,
		              .text = node->text != NULL ? test_format("%s", node->text) : NULL,
		              .first = (qfw_node_t *)keep(node->first),
		              .next = (qfw_node_t *)keep(node->next) };
	return copy;
}

qfw_list_part_t test_list_part(const char *part)
{
	if (part == NULL) {
		return (qfw_list_part_t){ 0 };
	}
	qfw_file_t file = { .path = "policy.yaml", .data = test_format("{%s}", part) };
	file.size = strlen(file.data);
	qfw_arena_t arena = { 0 };
	qfw_error_t err;
	const qfw_node_t *root = keep(qfw_yaml_read(&file, &arena, &err));
	qfw_arena_clear(&arena);
	EXPECT(root != NULL, "%s", err.text);
	return (qfw_list_part_t){ qfw_node_get(root, "column"), qfw_node_get(root, "where") };
}

static qfw_file_t file_of(const char *text)
{
	qfw_file_t file = { .path = "list", .data = test_format("%s", text), .size = strlen(text) };
	for (char *quote = file.data; (quote = strchr(quote, '`')) != NULL;) {
		*quote = '"';
	}
	return file;
}

static void append(const char **out, const char *word)
{
	*out = test_format("%s%s%s", *out, **out != '\0' ? " " : "", word);
}

const char *test_list_networks(const char *text, const char *part)
{
	qfw_file_t file = file_of(text);
	qfw_error_t *err = test_alloc(sizeof(*err));
	qfw_array_t ranges = { 0 };
	qfw_list_sink_t sink = { .part = test_list_part(part), .ranges = &ranges };
	bool ok = qfw_list_read(&file, &sink, err);
	const char *out = "";
	QFW_ARRAY_EACH(const qfw_range_t, range, &ranges) {
		append(&out, qfw_range_text(*range).text);
	}
	qfw_array_clear(&ranges);
	return ok ? out : err->text;
}

static bool add_name(const knot_dname_t *name, void *ctx, QFW_UNUSED qfw_error_t *err)
{
	knot_dname_txt_storage_t text;
	text[qfw_name_text(name, text, sizeof(text)) - 1] = '\0';
	append(ctx, text);
	return true;
}

const char *test_list_names(const char *text, const char *part)
{
	qfw_file_t file = file_of(text);
	qfw_error_t *err = test_alloc(sizeof(*err));
	const char *out = "";
	qfw_name_sink_t sink = { .part = test_list_part(part), .add = add_name, .ctx = &out };
	return qfw_list_read_names(&file, &sink, err) ? out : err->text;
}

size_t test_list_line(const char *text, const char *part, const char *address)
{
	qfw_file_t file = file_of(text);
	qfw_error_t err;
	qfw_addr_t addr = test_addr(address);
	qfw_list_sink_t sink = { .part = test_list_part(part), .sought = &addr };
	return !qfw_list_read(&file, &sink, &err) && sink.has_found ? sink.line : 0;
}
