// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/field.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/base/nearest.h"
#include "lib/base/text.h"

bool qfw_choice_parse(const knot_lookup_t *choices, const char *text, unsigned *id,
                      qfw_error_t *err)
{
	for (const knot_lookup_t *choice = choices; choice->name != NULL; choice++) {
		if (qfw_name_equal(choice->name, text)) {
			*id = (unsigned)choice->id;
			return true;
		}
	}
	qfw_error_set(err, QFW_VALUE " is not one of %s", text, choices->name);
	for (const knot_lookup_t *choice = choices + 1; choice->name != NULL; choice++) {
		qfw_error_set(err, "%s, %s", err->text, choice->name);
	}
	return false;
}

static bool read_choice(const qfw_value_t *value)
{
	return qfw_choice_parse(value->field->choices, value->node->text, value->target,
	                        value->err);
}

static bool read_switch(const qfw_value_t *value)
{
	static const knot_lookup_t words[] = {
		{ true, "on" },  { false, "off" }, { true, "true" }, { false, "false" },
		{ true, "yes" }, { false, "no" },  { 0, NULL },
	};
	unsigned on = false;
	bool ok = qfw_choice_parse(words, value->node->text, &on, value->err);
	*(bool *)value->target = on;
	return ok;
}

static bool read_number(const qfw_value_t *value)
{
	const qfw_field_t *field = value->field;
	const char *text = value->node->text;
	uint64_t number = 0;
	if (!qfw_text_number(text, strlen(text), field->max, &number) || number < field->min) {
		return qfw_fail(value->err, QFW_VALUE " is not a whole number from %u to %u", text,
		                field->min, field->max);
	}
	*(uint32_t *)value->target = (uint32_t)number;
	return true;
}

static bool read_real(const qfw_value_t *value)
{
	const char *text = value->node->text;
	char *end;
	errno = 0;
	double number = strtod(text, &end);
	if (end == text || *end != '\0' || !(number >= 0 && number <= value->field->max)) {
		return qfw_fail(value->err, QFW_VALUE " is not a number from 0 to %u", text,
		                value->field->max);
	}
	if (errno == ERANGE) {
		return qfw_fail(value->err, QFW_VALUE " is too small to tell from 0", text);
	}
	*(double *)value->target = number;
	return true;
}

static bool read_text(const qfw_value_t *value)
{
	const char *text = value->node->text;
	if (text[0] == '\0') {
		return qfw_fail(value->err, "the value is empty");
	}
	*(const char **)value->target = qfw_arena_copy(value->arena, text, strlen(text));
	return *(const char **)value->target != NULL || qfw_fail_memory(value->err);
}

static bool read_path(const qfw_value_t *value)
{
	const char *text = value->node->text;
	const char *file = value->node->file;
	if (text[0] == '\0') {
		return qfw_fail(value->err, "the path is empty");
	}
	// The text is not repeated: a URL can hold a password or a licence key.
	if (qfw_text_is_url(text)) {
		return qfw_fail(value->err,
		                "this is a URL; give the path of a local file, or the URL to "
		                "a named list or to geoip-db-url");
	}
	if (text[0] != '/' && file == NULL) {
		return qfw_fail(value->err,
		                QFW_VALUE " is a relative path, in knot.conf it must be absolute",
		                text);
	}
	const char *slash = text[0] != '/' ? strrchr(file, '/') : NULL;
	int folder = slash != NULL ? (int)(slash - file) + 1 : 0;
	size_t size = (size_t)folder + strlen(text) + 1;
	char *path = qfw_arena_alloc(value->arena, size);
	if (path == NULL) {
		return qfw_fail_memory(value->err);
	}
	(void)snprintf(path, size, "%.*s%s", folder, folder > 0 ? file : "", text);
	*(const char **)value->target = path;
	return true;
}

static bool read_url(const qfw_value_t *value)
{
	const char *text = value->node->text;
	return strncasecmp(text, "https://", strlen("https://")) == 0 ||
	                       strncasecmp(text, "http://", strlen("http://")) == 0 ?
	               read_text(value) :
	               qfw_fail(value->err, "a URL must start with https:// or http://");
}

static bool read_paths(const qfw_value_t *value)
{
	qfw_value_t item = *value;
	item.target = qfw_array_push(value->target, sizeof(const char *));
	return item.target != NULL ? read_path(&item) : qfw_fail_memory(value->err);
}

static bool read_texts(const qfw_value_t *value)
{
	const qfw_node_t *node = value->node;
	const char *copy = qfw_arena_copy(value->arena, node->text, strlen(node->text));
	qfw_text_t *text = copy != NULL ? qfw_array_push(value->target, sizeof(*text)) : NULL;
	if (text == NULL) {
		return qfw_fail_memory(value->err);
	}
	*text = (qfw_text_t){ copy, node->line };
	return true;
}

static bool read_group(const qfw_value_t *value)
{
	return qfw_fields_read(value->field->fields, value->node, value->target, value->arena,
	                       value->err);
}

static void clear_group(const qfw_field_t *field, void *target)
{
	qfw_fields_clear(field->fields, target);
}

static bool read_resolver_only(const qfw_value_t *value)
{
	return qfw_fail(value->err, "only a resolver or a load balancer can do this: %s",
	                value->field->advice);
}

const qfw_type_t qfw_type_texts = { read_texts, qfw_field_clear_array, .list = true };
const qfw_type_t qfw_type_group = { read_group, clear_group, .nested = true };
const qfw_type_t qfw_type_resolver_only = { .read = read_resolver_only };
const qfw_type_t qfw_type_switch = { .read = read_switch };
const qfw_type_t qfw_type_number = { .read = read_number };
const qfw_type_t qfw_type_real = { .read = read_real };
const qfw_type_t qfw_type_choice = { .read = read_choice };
const qfw_type_t qfw_type_text = { .read = read_text };
const qfw_type_t qfw_type_url = { .read = read_url };
const qfw_type_t qfw_type_path = { .read = read_path };
const qfw_type_t qfw_type_paths = { .read = read_paths,
	                            .clear = qfw_field_clear_array,
	                            .list = true };

static bool read_one(qfw_value_t value, const qfw_node_t *node)
{
	static const char *const found[] = {
		[QFW_NODE_NULL] = "nothing",
		[QFW_NODE_TEXT] = "a single value",
		[QFW_NODE_LIST] = "a list",
		[QFW_NODE_MAP] = "keys with values",
	};
	const qfw_type_t *type = value.field->type;
	qfw_node_kind_t wanted = type->nested ? QFW_NODE_MAP : QFW_NODE_TEXT;
	value.node = node;
	if (node->kind != wanted && type != &qfw_type_resolver_only) {
		bool quote = wanted == QFW_NODE_TEXT && node->kind == QFW_NODE_MAP;
		qfw_error_set(value.err, "expected %s, found %s%s", found[wanted],
		              found[node->kind],
		              quote ? " (put a value with a colon in quotes)" : "");
	} else if (type->read(&value)) {
		return true;
	} else if (type->nested) {
		return false;
	}
	qfw_error_locate(value.err, "%s", value.field->name);
	return qfw_node_blame(node, value.err);
}

/*! A single value stands for a list of one, and nothing for an empty list. */
static bool read_member(qfw_value_t value, const qfw_node_t *member)
{
	if (member == NULL && value.field->type == &qfw_type_group) {
		return read_one(value, &(qfw_node_t){ .kind = QFW_NODE_MAP }); // For its defaults.
	}
	if (member == NULL || (member->kind == QFW_NODE_NULL && value.field->type->list)) {
		qfw_node_t fallback = { .kind = QFW_NODE_TEXT, .text = value.field->fallback };
		return fallback.text == NULL || read_one(value, &fallback);
	}
	if (member->kind != QFW_NODE_LIST || !value.field->type->list) {
		return read_one(value, member);
	}
	QFW_NODE_EACH(item, member) {
		if (!read_one(value, item)) {
			return false;
		}
	}
	return true;
}

static bool check_key(const qfw_field_t *fields, const qfw_node_t *map, const qfw_node_t *member,
                      qfw_error_t *err)
{
	qfw_nearest_t nearest = { .wrong = member->key };
	for (const qfw_field_t *field = fields; field->name != NULL; field++) {
		if (!qfw_name_equal(field->name, member->key)) {
			continue;
		}
		const qfw_node_t *first = qfw_node_get(map, member->key);
		if (first == member) {
			return true;
		}
		if (first->file == NULL) {
			return qfw_fail(err, "'%s' is also set in knot.conf", field->name);
		}
		return qfw_fail(err, "'%s' is repeated, it is also on line %u", field->name,
		                first->line);
	}
	for (const qfw_field_t *field = fields; field->name != NULL; field++) {
		if (field->type != &qfw_type_resolver_only) {
			qfw_nearest_offer(&nearest, field->name);
		}
	}
	return qfw_fail(err, "unknown key " QFW_VALUE "%s", member->key,
	                qfw_nearest_hint(&nearest).text);
}

bool qfw_fields_read(const qfw_field_t *fields, const qfw_node_t *map, void *base,
                     qfw_arena_t *arena, qfw_error_t *err)
{
	QFW_NODE_EACH(member, map) {
		if (!check_key(fields, map, member, err)) {
			return qfw_node_blame(member, err);
		}
	}
	for (const qfw_field_t *field = fields; field->name != NULL; field++) {
		qfw_value_t value = { field, NULL, (char *)base + field->offset, arena, err };
		const qfw_node_t *member = qfw_node_get(map, field->name);
		if (field->required &&
		    (member == NULL || (member->text == NULL && member->first == NULL))) {
			qfw_error_set(err, "'%s' is missing or empty", field->name);
			return qfw_node_blame(member != NULL ? member : map, err);
		}
		if (!read_member(value, member)) {
			return false;
		}
	}
	return true;
}

void qfw_fields_clear(const qfw_field_t *fields, void *base)
{
	for (const qfw_field_t *field = fields; field->name != NULL; field++) {
		if (field->type->clear != NULL) {
			field->type->clear(field, (char *)base + field->offset);
		}
	}
}

void qfw_field_clear_array(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_array_clear(target);
}
