// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/engine_rule.h"

#include "lib/base/hash.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

static const qfw_text_t default_fields[] = {
	{ "client_ip", 0 }, { "name", 0 }, { "rcode", 0 }, { "response_ip", 0 }
};

static qfw_expr_t *compile_fields(qfw_compiler_t *compiler, qfw_engine_t *engine)
{
	qfw_array_t names = qfw_engine_config(engine)->fields;
	if (names.count == 0) {
		names = (qfw_array_t){ .items = (void *)default_fields,
			               .count = QFW_COUNT(default_fields) };
	}
	if (names.count > QFW_MAX_ENGINE_FIELDS) {
		qfw_error_set(compiler->err, "fields: over the limit of %d", QFW_MAX_ENGINE_FIELDS);
		return NULL;
	}
	qfw_expr_t *root = qfw_arena_alloc(compiler->arena, (names.count + 1) * sizeof(*root));
	if (root == NULL) {
		(void)qfw_fail_memory(compiler->err);
		return NULL;
	}
	*root = (qfw_expr_t){ .op = QFW_OP_ENGINE, .kind = QFW_KIND_BOOL, .engine = engine };
	qfw_expr_t *field = root;
	qfw_expr_t **link = &root->first;
	QFW_ARRAY_EACH(const qfw_text_t, name, &names) {
		qfw_compiler_t trial = *compiler;
		trial.has_response = true;
		trial.needs = 0;
		*++field = (qfw_expr_t){ .op = QFW_OP_WORD, .text = name->text, .column = 1 };
		if (!qfw_expr_resolve_word(&trial, field) ||
		    (field->op == QFW_OP_CONSTANT && !qfw_fail(compiler->err, "not a variable"))) {
			qfw_error_locate(compiler->err, "fields: " QFW_VALUE, name->text);
			return NULL;
		}
		if (compiler->has_response || !(trial.needs & QFW_NEEDS_RESPONSE)) {
			compiler->needs |= trial.needs;
			*link = field;
			link = &field->next;
		}
	}
	return root;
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
		qfw_nearest_offer(&nearest, config->name);
	}
	(void)qfw_expr_unknown(compiler, (uint32_t)start + 1, "engine", &nearest, "engines");
	return NULL;
}

/*! Every value is a string, and an empty one is left out. Policies for CoreDNS expect that. */
static json_t *make_input(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	json_t *input = json_object();
	QFW_EXPR_EACH(field, expr) {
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
		const char *name = field->op == QFW_OP_VARIABLE ?
		                           qfw_variables[field->variable].name :
		                           field->text;
		if (bytes.size > 0 &&
		    json_object_set_new(input, name, qfw_json_bytes(bytes.data, bytes.size)) != 0) {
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
	QFW_EXPR_EACH(field, expr) {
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
		json_t *input = make_input(expr, facts);
		ruling = qfw_engine_ask(expr->engine, key, input, now);
		json_decref(input);
	}
	*fault = ruling.fault;
	return ruling.fault == QFW_FAULT_NONE ? ruling.decision :
	                                        qfw_engine_config(expr->engine)->on_error;
}
