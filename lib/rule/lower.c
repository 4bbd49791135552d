// SPDX-License-Identifier: GPL-3.0-or-later

/*! Does at load whatever does not depend on the query. */

#include "lib/rule/expr.h"

#define SMALL_CODES (sizeof(((qfw_expr_t *)NULL)->codes) * 8)

static bool lower_match(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	const qfw_expr_t *pattern = expr->first->next;
	qfw_regex_t **regex = qfw_array_push(compiler->regexes, sizeof(qfw_regex_t *));
	if (regex == NULL) {
		return qfw_fail_memory(compiler->err);
	}
	size_t offset;
	expr->regex = *regex = qfw_regex_compile(pattern->text, &offset, compiler->err);
	expr->text = pattern->text;
	expr->first->next = NULL;
	return *regex != NULL || qfw_expr_blame(compiler, pattern->column + 1 + offset);
}

static bool lower_incidr(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	qfw_expr_t *address = expr->first;
	const qfw_expr_t *network = address->next;
	if (network->op != QFW_OP_CONSTANT) {
		return true;
	}
	expr->op =
		qfw_expr_is(address, QFW_VAR_SOURCE_IP) ? QFW_OP_CLIENT_IN_RANGE : QFW_OP_IN_RANGE;
	address->next = NULL;
	qfw_bytes_t text = network->value.string;
	return qfw_range_parse(text.data, text.size, &expr->range, compiler->err) ||
	       qfw_expr_blame(compiler, network->column);
}

static bool make_set(qfw_compiler_t *compiler, qfw_expr_t *expr, const qfw_expr_t *members)
{
	qfw_dict_t *set = qfw_arena_alloc(compiler->arena, sizeof(*set));
	for (; set != NULL && members != NULL; members = members->next) {
		qfw_bytes_t key = qfw_datum_key(members->kind, &members->value);
		uint32_t *value = qfw_dict_put(set, compiler->arena, key.data, key.size);
		if (value == NULL) {
			return qfw_fail_memory(compiler->err);
		}
		*value = 0;
	}
	expr->op = QFW_OP_IN_SET;
	expr->set = set;
	return set != NULL || qfw_fail_memory(compiler->err);
}

static bool lower_equality(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	qfw_expr_t *subject = expr->first;
	const qfw_expr_t *members = subject->next;
	bool coded = subject->kind >= QFW_KIND_BOOL;
	bool small = coded;
	for (const qfw_expr_t *member = members; member != NULL; member = member->next) {
		if (member->op != QFW_OP_CONSTANT) {
			return true;
		}
		small = small && member->value.code < SMALL_CODES;
	}
	if (members == NULL || (members->next == NULL && !coded)) {
		return true;
	}

	subject->next = NULL;
	if (members->next == NULL) {
		expr->op = QFW_OP_IS_CODE;
		expr->value = members->value;
		return true;
	}
	if (!small) {
		return make_set(compiler, expr, members);
	}
	expr->op = QFW_OP_IN_CODES;
	memset(expr->codes, 0, sizeof(expr->codes));
	for (; members != NULL; members = members->next) {
		expr->codes[members->value.code / 64] |= UINT64_C(1) << (members->value.code % 64);
	}
	return true;
}

bool qfw_expr_lower(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	QFW_EXPR_EACH(operand, expr) {
		if (!qfw_expr_lower(compiler, operand)) {
			return false;
		}
	}
	if (expr->first == NULL) {
		return true;
	}
	switch (expr->op) {
	case QFW_OP_MATCH:
		return lower_match(compiler, expr);
	case QFW_OP_INCIDR:
		return lower_incidr(compiler, expr);
	case QFW_OP_IN:
		return lower_equality(compiler, expr);
	default:
		return true;
	}
}
