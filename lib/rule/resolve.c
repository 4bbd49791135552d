// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the names in an expression stand for. */

#include <strings.h>

#include "lib/base/text.h"
#include "lib/geo/asn.h"
#include "lib/rule/expr.h"
#include "lib/rule/kubernetes.h"

#define VIEW_PREFIX "view/"
#define EDNS_PREFIX "metadata_edns0/"

bool qfw_expr_unknown(qfw_compiler_t *compiler, uint32_t column, const char *what,
                      const qfw_nearest_t *nearest, const char *where)
{
	if (nearest->name == NULL) {
		return qfw_expr_fail(compiler, column, "unknown %s " QFW_VALUE ", define it in %s",
		                     what, nearest->wrong, where);
	}
	return qfw_expr_fail(compiler, column,
	                     "unknown %s " QFW_VALUE ", did you mean " QFW_VALUE "?", what,
	                     nearest->wrong, nearest->name);
}

static bool find_mark(qfw_compiler_t *compiler, const qfw_expr_t *at, const char *what,
                      const qfw_dict_t *marks, const char *name, uint32_t *id)
{
	*id = qfw_dict_get(marks, name, strlen(name));
	qfw_nearest_t nearest = { .wrong = name };
	for (size_t i = 0; *id == QFW_DICT_NONE && i < marks->capacity; i++) {
		if (marks->slots[i].key != NULL) {
			qfw_nearest_offer(&nearest, marks->slots[i].key);
		}
	}
	return *id != QFW_DICT_NONE ||
	       qfw_expr_unknown(compiler, at->column, what, &nearest, "views");
}

bool qfw_expr_resolve_tag(qfw_compiler_t *compiler, const qfw_expr_t *literal, uint32_t *id)
{
	return find_mark(compiler, literal, "tag", &compiler->views->tags, literal->text, id);
}

bool qfw_expr_resolve_list(qfw_compiler_t *compiler, qfw_expr_t *test, const qfw_expr_t *reference)
{
	qfw_kind_t kind = test->first->kind;
	if (kind != QFW_KIND_ADDR && kind != QFW_KIND_NAME) {
		return qfw_expr_fail(compiler, test->first->column,
		                     "a list holds addresses or names, and this is %s",
		                     qfw_kind_name(kind));
	}
	if (compiler->find_list == NULL) {
		return qfw_expr_fail(compiler, reference->column, "there are no lists");
	}
	test->op = QFW_OP_IN_LIST;
	test->kind = QFW_KIND_BOOL;
	test->first->next = NULL;
	test->list = compiler->find_list(compiler->list_owner, reference->text,
	                                 kind == QFW_KIND_NAME ? QFW_LIST_NAMES : QFW_LIST_SET,
	                                 compiler->err);
	return test->list != NULL || qfw_expr_blame(compiler, reference->column);
}

static bool resolve_edns(qfw_compiler_t *compiler, qfw_expr_t *word, const char *name)
{
	qfw_nearest_t nearest = { .wrong = name };
	QFW_ARRAY_EACH(const qfw_edns_option_t, option, compiler->edns_options) {
		if (qfw_name_equal(option->name, name)) {
			word->op = QFW_OP_EDNS;
			word->kind = option->encoding == QFW_EDNS_ADDRESS ? QFW_KIND_ADDR :
			                                                    QFW_KIND_STRING;
			word->option = option;
			return true;
		}
		qfw_nearest_offer(&nearest, option->name);
	}
	return qfw_expr_unknown(compiler, word->column, "EDNS option", &nearest, "edns-options");
}

static bool resolve_variable(qfw_compiler_t *compiler, qfw_expr_t *word)
{
	for (qfw_var_t id = 0; id < QFW_VAR_COUNT; id++) {
		const qfw_variable_t *variable = &qfw_variables[id];
		if (!qfw_name_equal(variable->name, word->text)) {
			continue;
		}
		word->op = QFW_OP_VARIABLE;
		word->kind = variable->kind;
		word->variable = id;
		compiler->needs |= variable->needs;
		if (id == QFW_VAR_ASN && !compiler->has_asns) {
			return qfw_expr_fail(compiler, word->column,
			                     "'asn' needs asn-db, a database of AS numbers");
		}
		return compiler->has_response || !(variable->needs & QFW_NEEDS_RESPONSE) ||
		       qfw_expr_fail(compiler, word->column, "'%s' is known only in response-rules",
		                     variable->name);
	}
	if (strchr(word->text, '/') != NULL) {
		return qfw_expr_fail(compiler, word->column,
		                     "unknown variable " QFW_VALUE
		                     ", labels start with '" VIEW_PREFIX "', '" EDNS_PREFIX
		                     "' or '" QFW_KUBERNETES_PREFIX "'",
		                     word->text);
	}
	qfw_nearest_t nearest = { .wrong = word->text };
	for (qfw_var_t id = 0; id < QFW_VAR_COUNT; id++) {
		qfw_nearest_offer(&nearest, qfw_variables[id].name);
	}
	if (nearest.name == NULL) {
		return qfw_expr_fail(compiler, word->column,
		                     "unknown variable " QFW_VALUE ", text goes in quotes",
		                     word->text);
	}
	return qfw_expr_fail(compiler, word->column,
	                     "unknown variable " QFW_VALUE
	                     ", did you mean '%s', or to put it in quotes?",
	                     word->text, nearest.name);
}

bool qfw_expr_resolve_word(qfw_compiler_t *compiler, qfw_expr_t *word)
{
	const char *text = word->text;
	if (strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0) {
		word->op = QFW_OP_CONSTANT;
		word->kind = QFW_KIND_BOOL;
		word->value.code = strcasecmp(text, "true") == 0;
		return true;
	}
	qfw_error_t ignored;
	if (strncasecmp(text, "AS", 2) == 0 &&
	    qfw_asn_parse(text, strlen(text), &word->value.code, &ignored)) {
		word->op = QFW_OP_CONSTANT;
		word->kind = QFW_KIND_ASN;
		return true;
	}
	if (strncasecmp(text, VIEW_PREFIX, strlen(VIEW_PREFIX)) == 0) {
		word->op = QFW_OP_LABEL;
		word->kind = QFW_KIND_STRING;
		return find_mark(compiler, word, "label", &compiler->views->labels,
		                 text + strlen(VIEW_PREFIX), &word->mark);
	}
	if (strncasecmp(text, EDNS_PREFIX, strlen(EDNS_PREFIX)) == 0) {
		return resolve_edns(compiler, word, text + strlen(EDNS_PREFIX));
	}
	if (strncasecmp(text, QFW_KUBERNETES_PREFIX, strlen(QFW_KUBERNETES_PREFIX)) == 0) {
		return qfw_kubernetes_resolve(compiler, word);
	}
	return resolve_variable(compiler, word);
}
