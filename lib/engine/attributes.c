// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/attributes.h"

const qfw_attribute_t qfw_query_attributes[] = {
	{ "domain_name", "name", QFW_ATTRIBUTE_DOMAIN },
	{ "dns_qtype", "type", QFW_ATTRIBUTE_QTYPE },
	{ "source_ip", "client_ip", QFW_ATTRIBUTE_ADDRESS },
};

const qfw_attribute_t qfw_response_attribute = { "address", "response_ip", QFW_ATTRIBUTE_ADDRESS };

static const knot_lookup_t types[] = {
	{ QFW_ATTRIBUTE_STRING, "string" },
	{ QFW_ATTRIBUTE_ADDRESS, "address" },
	{ QFW_ATTRIBUTE_DOMAIN, "domain" },
	{ 0, NULL },
};

static const qfw_field_t fields[] = {
	{ "variable", &qfw_type_text, offsetof(qfw_attribute_t, variable), .required = true },
	{ "type", &qfw_type_choice, offsetof(qfw_attribute_t, type), "string", .choices = types },
	{ NULL },
};

/*! For a name that is to join those in the value's array. */
static bool check_name(const qfw_value_t *value, const char *name)
{
	if (name[0] == '\0' || strlen(name) > UINT8_MAX) {
		return qfw_fail(value->err, "a name has from 1 to %d bytes", UINT8_MAX);
	}
	if (strcmp(name, "type") == 0 || strcmp(name, qfw_response_attribute.name) == 0) {
		return qfw_fail(value->err, "the module sets '%s' itself", name);
	}
	return ((const qfw_array_t *)value->target)->count < QFW_MAX_ATTRIBUTES ||
	       qfw_fail(value->err, "over the limit of %d", QFW_MAX_ATTRIBUTES);
}

static bool check_attribute(const qfw_value_t *value, const qfw_node_t *member,
                            const qfw_attribute_t *attribute)
{
	if (!check_name(value, attribute->name)) {
		return false;
	}
	if (attribute->variable == NULL || attribute->variable[0] == '\0') {
		return qfw_fail(value->err,
		                "expected a variable, or the keys 'variable' and 'type'");
	}
	// To Themis, names that differ in case are different.
	for (const qfw_node_t *other = value->node->first; other != member; other = other->next) {
		if (strcmp(other->key, attribute->name) == 0) {
			return qfw_fail(value->err, "the name is repeated");
		}
	}
	if (qfw_attribute_is_source(attribute)) {
		return attribute->type == QFW_ATTRIBUTE_ADDRESS ||
		       qfw_fail(value->err, "it needs 'type: address'");
	}
	for (size_t i = 0; i < QFW_COUNT(qfw_query_attributes); i++) {
		if (strcmp(qfw_query_attributes[i].name, attribute->name) == 0) {
			return qfw_fail(value->err, "the module sets '%s' itself", attribute->name);
		}
	}
	return true;
}

static bool read_attributes(const qfw_value_t *value)
{
	QFW_NODE_EACH(member, value->node) {
		qfw_attribute_t attribute = { .name = member->key, .variable = member->text };
		if (member->kind == QFW_NODE_MAP &&
		    !qfw_fields_read(fields, member, &attribute, value->arena, value->err)) {
			return false;
		}
		if (!check_attribute(value, member, &attribute)) {
			qfw_error_locate(value->err, "attributes: " QFW_VALUE, member->key);
			return qfw_node_blame(member, value->err);
		}
		qfw_attribute_t *added = qfw_array_push(value->target, sizeof(*added));
		if (added == NULL) {
			return qfw_fail_memory(value->err);
		}
		*added = attribute;
	}
	return true;
}

static bool read_transfer(const qfw_value_t *value)
{
	return check_name(value, value->node->text) && qfw_type_texts.read(value);
}

const qfw_type_t qfw_type_attributes = { read_attributes, qfw_field_clear_array, .nested = true };
const qfw_type_t qfw_type_transfer = { read_transfer, qfw_field_clear_array, .list = true };
