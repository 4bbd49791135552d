// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/edns.h"

#include <string.h>

#include "lib/base/text.h"

#define MAX_OPTIONS 256

static bool read_code(const qfw_value_t *value)
{
	const char *text = value->node->text;
	uint64_t code = 0;
	bool ok = qfw_text_integer(text, strlen(text), UINT16_MAX, &code);
	*(uint32_t *)value->target = (uint32_t)code;
	return ok ||
	       qfw_fail(value->err, QFW_VALUE " is not an option code from 0 to 0xffff", text);
}

static const qfw_type_t type_code = { .read = read_code };

static const knot_lookup_t encodings[] = {
	{ QFW_EDNS_BYTES, "bytes" },
	{ QFW_EDNS_HEX, "hex" },
	{ QFW_EDNS_ADDRESS, "address" },
	{ 0, NULL },
};

static const qfw_field_t fields[] = {
	{ .name = "code", &type_code, offsetof(qfw_edns_option_t, code), .required = true },
	{ .name = "encoding",
	  &qfw_type_choice,
	  offsetof(qfw_edns_option_t, encoding),
	  "bytes",
	  .choices = encodings },
	{ NULL },
};

static bool read_option(const qfw_value_t *value, const qfw_node_t *member)
{
	qfw_array_t *options = value->target;
	if (options->count == MAX_OPTIONS) {
		qfw_error_set(value->err, "edns-options: over the limit of %d", MAX_OPTIONS);
		return qfw_node_blame(member, value->err);
	}
	if (qfw_node_get(value->node, member->key) != member) {
		qfw_error_set(value->err, "edns-options: " QFW_VALUE " is repeated", member->key);
		return qfw_node_blame(member, value->err);
	}
	const char *name = qfw_arena_copy(value->arena, member->key, strlen(member->key));
	qfw_edns_option_t *option = name != NULL ? qfw_array_push(options, sizeof(*option)) : NULL;
	if (option == NULL) {
		return qfw_fail_memory(value->err);
	}
	option->name = name;

	// "name: 0xffee" is short for "name: {code: 0xffee}".
	qfw_node_t code = *member;
	code.key = "code";
	code.next = NULL;
	qfw_node_t map = {
		.kind = QFW_NODE_MAP, .line = code.line, .file = code.file, .first = &code
	};
	return qfw_fields_read(fields, member->kind == QFW_NODE_MAP ? member : &map, option,
	                       value->arena, value->err);
}

static bool read_options(const qfw_value_t *value)
{
	QFW_NODE_EACH(member, value->node) {
		if (!read_option(value, member)) {
			return false;
		}
	}
	return true;
}

const qfw_type_t qfw_type_edns_options = { read_options, qfw_field_clear_array, .nested = true };
