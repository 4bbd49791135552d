// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/config.h"

#include "lib/base/text.h"

const knot_lookup_t qfw_engine_types[] = {
	{ QFW_ENGINE_OPA, "opa" },
	{ QFW_ENGINE_THEMIS, "themis" },
	{ 0, NULL },
};

static const knot_lookup_t error_actions[] = {
	{ QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_SERVFAIL, "servfail" },
	{ QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_BLOCK, "block" },
	{ QFW_ACTION_ALLOW, "allow" },
	{ QFW_DECISION_NEXT, "next" },
	{ 0, NULL },
};

static bool read_address(const qfw_value_t *value)
{
	const char *text = value->node->text;
	qfw_addr_t addr;
	return qfw_addr_parse(text, strlen(text), &addr) ?
	               qfw_type_text.read(value) :
	               qfw_fail(value->err, QFW_VALUE " is not an IP address", text);
}

static const qfw_type_t type_address = { .read = read_address };

#define FIELD(key, kind, member)                                                                   \
	.name = (key), .type = &(kind), .offset = offsetof(qfw_engine_config_t, member)

// clang-format off
static const qfw_field_t fields[] = {
	{ FIELD("type",            qfw_type_choice, type), .choices = qfw_engine_types, .required = true },
	{ FIELD("endpoint",        qfw_type_text,   endpoint), .required = true },
	{ FIELD("address",         type_address,    address) },
	{ FIELD("token-file",      qfw_type_secret, token) },
	{ FIELD("tls-ca-file",     qfw_type_pem,    tls.ca) },
	{ FIELD("tls-certificate", qfw_type_pem,    tls.certificate) },
	{ FIELD("tls-key",         qfw_type_pem,    tls.key) },
	{ FIELD("fields",          qfw_type_texts,  fields) },
	{ FIELD("send-empty-fields", qfw_type_switch, send_empty_fields), "off" },
	{ FIELD("attributes",      qfw_type_attributes, attributes) },
	{ FIELD("transfer",        qfw_type_transfer, transfer) },
	{ FIELD("timeout-ms",      qfw_type_number, timeout_ms), "20",    1, 1000 },
	{ FIELD("cache-ttl",       qfw_type_number, cache_ttl),  "5",     0, 86400 },
	{ FIELD("cache-size",      qfw_type_number, cache_size), "65536", 4, 16777216 },
	{ FIELD("on-error",        qfw_type_choice, on_error),   "refuse", .choices = error_actions },
	{ NULL },
};
// clang-format on

static bool check_name(const qfw_value_t *value, const qfw_node_t *member)
{
	const char *end = member->key;
	while (qfw_is_letter(*end) || qfw_is_digit(*end) || *end == '-' || *end == '_') {
		end++;
	}
	if (*end != '\0' || end == member->key || end - member->key > 63) {
		return qfw_fail(value->err, "a name has up to 63 letters, digits, - and _");
	}
	if (qfw_node_get(value->node, member->key) != member) {
		return qfw_fail(value->err, "the name is repeated");
	}
	if (member->kind != QFW_NODE_MAP) {
		return qfw_fail(value->err, "expected keys with values, such as 'type: opa'");
	}
	return ((qfw_array_t *)value->target)->count < QFW_MAX_ENGINES ||
	       qfw_fail(value->err, "over the limit of %d engines", QFW_MAX_ENGINES);
}

/*! Finds a key that only another type of engine has. */
static bool check_keys(const qfw_node_t *map, unsigned type, qfw_error_t *err)
{
	static const struct {
		const char *key;
		unsigned type;
		const char *advice;
	} keys[] = {
		{ "fields", QFW_ENGINE_OPA, "Themis takes 'attributes'" },
		{ "send-empty-fields", QFW_ENGINE_OPA, "Themis is never sent an empty attribute" },
		{ "attributes", QFW_ENGINE_THEMIS, "OPA takes 'fields'" },
		{ "transfer", QFW_ENGINE_THEMIS, "OPA has no obligations to transfer" },
	};
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		const qfw_node_t *member = qfw_node_get(map, keys[i].key);
		if (member != NULL && keys[i].type != type) {
			qfw_error_set(err, "'%s' is only for 'type: %s'; %s", keys[i].key,
			              qfw_engine_types[keys[i].type].name, keys[i].advice);
			return qfw_node_blame(member, err);
		}
	}
	return true;
}

static bool read_engines(const qfw_value_t *value)
{
	QFW_NODE_EACH(member, value->node) {
		if (!check_name(value, member)) {
			qfw_error_locate(value->err, "engines: " QFW_VALUE, member->key);
			return qfw_node_blame(member, value->err);
		}
		qfw_engine_config_t *engine = qfw_array_push(value->target, sizeof(*engine));
		if (engine == NULL) {
			return qfw_fail_memory(value->err);
		}
		engine->name = member->key;
		if (!qfw_fields_read(fields, member, engine, value->arena, value->err) ||
		    !check_keys(member, engine->type, value->err)) {
			return false;
		}
	}
	return true;
}

static void clear_engines(QFW_UNUSED const qfw_field_t *field, void *target)
{
	QFW_ARRAY_EACH(qfw_engine_config_t, engine, (qfw_array_t *)target) {
		qfw_fields_clear(fields, engine);
	}
	qfw_array_clear(target);
}

const qfw_type_t qfw_type_engines = { read_engines, clear_engines, .nested = true };
