// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/engine_rule.h"

#include "lib/base/hash.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

static const qfw_text_t default_fields[] = {
	{ "client_ip", 0 }, { "name", 0 }, { "rcode", 0 }, { "response_ip", 0 }
};

/*! Appends an operand to a rule. Its `text` is the name that it is sent under. */
static qfw_expr_t *add_operand(qfw_compiler_t *compiler, qfw_expr_t *root, const char *variable)
{
	qfw_expr_t *field = qfw_arena_alloc(compiler->arena, sizeof(*field));
	if (field == NULL) {
		(void)qfw_fail_memory(compiler->err);
		return NULL;
	}
	qfw_compiler_t trial = *compiler;
	trial.has_response = true;
	trial.needs = 0;
	*field = (qfw_expr_t){ .op = QFW_OP_WORD, .text = variable, .column = 1 };
	if (!qfw_expr_resolve_word(&trial, field) ||
	    (field->op == QFW_OP_CONSTANT && !qfw_fail(compiler->err, "not a variable"))) {
		return NULL;
	}
	field->text = field->op == QFW_OP_VARIABLE ? qfw_variables[field->variable].name : variable;
	if (compiler->has_response || !(trial.needs & QFW_NEEDS_RESPONSE)) {
		compiler->needs |= trial.needs;
	} else {
		*field = (qfw_expr_t){ .op = QFW_OP_CONSTANT,
			               .kind = QFW_KIND_STRING,
			               .value.string = { "", 0 },
			               .text = field->text };
	}
	qfw_expr_t **link = &root->first;
	while (*link != NULL) {
		link = &(*link)->next;
	}
	*link = field;
	return field;
}

static bool add_fields(qfw_compiler_t *compiler, qfw_expr_t *root, qfw_array_t names)
{
	if (names.count == 0) {
		names = (qfw_array_t){ .items = (void *)default_fields,
			               .count = QFW_COUNT(default_fields) };
	}
	if (names.count > QFW_MAX_ENGINE_FIELDS) {
		return qfw_fail(compiler->err, "fields: over the limit of %d",
		                QFW_MAX_ENGINE_FIELDS);
	}
	QFW_ARRAY_EACH(const qfw_text_t, name, &names) {
		if (add_operand(compiler, root, name->text) == NULL) {
			return qfw_fail_at(compiler->err, "fields: " QFW_VALUE, name->text);
		}
	}
	return true;
}

static bool check_attribute(const qfw_attribute_t *attribute, const qfw_expr_t *field,
                            qfw_error_t *err)
{
	bool is_of_response = field->op == QFW_OP_CONSTANT ||
	                      (field->op == QFW_OP_VARIABLE &&
	                       (qfw_variables[field->variable].needs & QFW_NEEDS_RESPONSE));
	if (is_of_response && attribute != &qfw_response_attribute) {
		return qfw_fail(
			err, "attributes describe the query, and " QFW_VALUE " is of the response",
			attribute->variable);
	}
	qfw_kind_t wanted = attribute->type == QFW_ATTRIBUTE_ADDRESS ? QFW_KIND_ADDR :
	                    attribute->type == QFW_ATTRIBUTE_DOMAIN  ? QFW_KIND_NAME :
	                                                               field->kind;
	return field->kind == wanted || field->kind == QFW_KIND_STRING ||
	       qfw_fail(err, QFW_VALUE " is %s, and cannot be sent as %s", attribute->variable,
	                qfw_kind_name(field->kind), qfw_kind_name(wanted));
}

static bool add_attributes(qfw_compiler_t *compiler, qfw_expr_t *root,
                           const qfw_attribute_t *attributes, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		qfw_expr_t *field = add_operand(compiler, root, attributes[i].variable);
		if (field == NULL || !check_attribute(&attributes[i], field, compiler->err)) {
			return qfw_fail_at(compiler->err, "attributes: " QFW_VALUE,
			                   attributes[i].name);
		}
		field->text = attributes[i].name;
	}
	return true;
}

static qfw_expr_t *compile_fields(qfw_compiler_t *compiler, qfw_engine_t *engine)
{
	qfw_expr_t *root = qfw_arena_alloc(compiler->arena, sizeof(*root));
	if (root == NULL) {
		(void)qfw_fail_memory(compiler->err);
		return NULL;
	}
	*root = (qfw_expr_t){ .op = QFW_OP_ENGINE, .kind = QFW_KIND_BOOL, .engine = engine };
	const qfw_engine_config_t *config = qfw_engine_config(engine);
	if (config->type == QFW_ENGINE_OPA) {
		return add_fields(compiler, root, config->fields) ? root : NULL;
	}
	// end_of_input() relies on this order. So does a source_ip that replaces the usual one.
	bool ok =
		add_attributes(compiler, root, &qfw_response_attribute, 1) &&
		add_attributes(compiler, root, qfw_query_attributes,
	                       QFW_COUNT(qfw_query_attributes)) &&
		add_attributes(compiler, root, config->attributes.items, config->attributes.count);
	return ok ? root : NULL;
}

bool qfw_engine_rule_check(qfw_compiler_t *compiler, qfw_engine_t *engine)
{
	qfw_compiler_t trial = *compiler;
	return compile_fields(&trial, engine) != NULL;
}

qfw_expr_t *qfw_engine_rule_compile(qfw_compiler_t *compiler, unsigned type, const char *text,
                                    size_t start)
{
	start += strspn(text + start, " \t\n");
	qfw_nearest_t nearest = { .wrong = text + start };
	QFW_ARRAY_EACH(qfw_engine_t *, engine, compiler->engines ?: &(const qfw_array_t){ 0 }) {
		const qfw_engine_config_t *config = qfw_engine_config(*engine);
		if (config->type == type && qfw_name_equal(config->name, nearest.wrong)) {
			return compile_fields(compiler, *engine);
		}
		if (qfw_name_equal(config->name, nearest.wrong)) {
			const char *right = qfw_engine_types[config->type].name;
			(void)qfw_expr_fail(compiler, 1,
			                    "the engine has 'type: %s', so write '%s %s'", right,
			                    right, config->name);
			return NULL;
		}
		qfw_nearest_offer(&nearest, config->name);
	}
	(void)qfw_expr_unknown(compiler, (uint32_t)start + 1, "engine", &nearest, "engines");
	return NULL;
}

/*! Returns the first operand that is not sent, or NULL. */
static const qfw_expr_t *end_of_input(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	// Themis judges an answer's address alone, so all queries can share that decision.
	const qfw_engine_config_t *config = qfw_engine_config(expr->engine);
	bool is_alone = config->type == QFW_ENGINE_THEMIS && config->transfer.count == 0 &&
	                qfw_expr_is(expr->first, QFW_VAR_RESPONSE_IP) &&
	                !qfw_addr_equal(qfw_expr_value(expr->first, facts).addr, QFW_NO_ADDR);
	return is_alone ? expr->first->next : NULL;
}

/*! Every value is a string. Policies for CoreDNS expect that. */
static json_t *make_input(const qfw_expr_t *expr, const qfw_expr_t *end, qfw_facts_t *facts)
{
	const qfw_engine_config_t *config = qfw_engine_config(expr->engine);
	json_t *input = json_object();
	for (const qfw_expr_t *field = expr->first; field != end; field = field->next) {
		char text[QFW_DATUM_TEXT_SIZE];
		facts->used = 0;
		qfw_datum_t datum = qfw_expr_value(field, facts);
		qfw_bytes_t bytes =
			field->kind == QFW_KIND_STRING ?
				datum.string :
				(qfw_bytes_t){ text, qfw_datum_text(field->kind, datum, text) };
		// Rego's net.cidr_contains() is undefined for an address in brackets.
		if (field->kind == QFW_KIND_ADDR && bytes.size > 0 && text[0] == '[') {
			bytes = (qfw_bytes_t){ text + 1, bytes.size - 2 };
		}
		// CoreDNS never sends empty metadata, which is what has a slash in its name.
		if (bytes.size == 0 &&
		    (!config->send_empty_fields || strchr(field->text, '/') != NULL)) {
			continue;
		}
		// Only OPA's input is written as JSON, and so must be UTF-8.
		json_t *value = config->type == QFW_ENGINE_OPA ?
		                        qfw_json_bytes(bytes.data, bytes.size) :
		                        json_stringn_nocheck(bytes.data, bytes.size);
		if (json_object_set_new(input, field->text, value) != 0) {
			json_decref(input);
			return NULL;
		}
	}
	return input;
}

unsigned qfw_engine_rule_run(const qfw_expr_t *expr, qfw_facts_t *facts, qfw_fault_t *fault)
{
	// A query rule and a response rule may ask one engine, with different fields.
	uint64_t key = qfw_hash_vary(qfw_engine_seed(expr->engine), facts->response != NULL);
	const qfw_expr_t *end = end_of_input(expr, facts);
	for (const qfw_expr_t *field = expr->first; field != end; field = field->next) {
		facts->used = 0;
		qfw_datum_t datum = qfw_expr_value(field, facts);
		qfw_bytes_t bytes = qfw_datum_key(field->kind, &datum);
		key = XXH3_64bits_withSeed(bytes.data, bytes.size, key);
	}
	*fault = facts->fault;
	if (facts->fault != QFW_FAULT_NONE) {
		return QFW_ACTION_SERVFAIL;
	}
	qfw_time_t now = qfw_time_now();
	qfw_ruling_t ruling;
	if (!qfw_engine_recall(expr->engine, key, now, &ruling)) {
		json_t *input = make_input(expr, end, facts);
		ruling = qfw_engine_ask(expr->engine, key, input, now);
		json_decref(input);
	}
	*fault = ruling.fault;
	return ruling.fault == QFW_FAULT_NONE ? ruling.decision :
	                                        qfw_engine_config(expr->engine)->on_error;
}
