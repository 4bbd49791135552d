// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The type checker.
 *
 * In CoreDNS every variable is a string. Here each has a kind of its own, but can stand as its
 * text wherever only a string makes sense.
 */

#include "lib/rule/check.h"

#include "lib/dns/name.h"

static bool check(qfw_compiler_t *compiler, qfw_expr_t *expr);

static bool has_text(const qfw_expr_t *expr)
{
	return expr->kind == QFW_KIND_STRING || expr->op == QFW_OP_VARIABLE ||
	       expr->op == QFW_OP_EDNS;
}

bool qfw_check_wrong_kind(qfw_compiler_t *compiler, const qfw_expr_t *expr, qfw_kind_t kind)
{
	return qfw_expr_fail(compiler, expr->column, "expected %s, found %s", qfw_kind_name(kind),
	                     qfw_kind_name(expr->kind));
}

/*! Puts a conversion in the place of a node, with the node as its operand. */
static bool convert(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	qfw_expr_t *inner = qfw_arena_copy(compiler->arena, expr, sizeof(*expr));
	if (inner == NULL) {
		return qfw_fail_memory(compiler->err);
	}
	inner->next = NULL;
	expr->op = QFW_OP_CONVERT;
	expr->kind = kind;
	expr->first = inner;
	return true;
}

static bool settle_literal(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	bool numbered = kind == QFW_KIND_QTYPE || kind == QFW_KIND_CLASS ||
	                kind == QFW_KIND_RCODE || kind == QFW_KIND_ASN;
	bool is_number = expr->kind == QFW_KIND_NUMBER;
	if (is_number && kind != QFW_KIND_NUMBER && !numbered) {
		return qfw_check_wrong_kind(compiler, expr, kind);
	}
	if (kind == QFW_KIND_NAME && compiler->doubt.text[0] == '\0') {
		(void)qfw_name_is_doubtful(expr->text, &compiler->doubt);
	}
	expr->op = QFW_OP_CONSTANT;
	expr->kind = kind;
	return (is_number && !numbered) ||
	       qfw_datum_parse(kind, expr->text, compiler->arena, &expr->value, compiler->err) ||
	       qfw_expr_blame(compiler, expr->column);
}

bool qfw_check_kind(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	if (expr->op == QFW_OP_LITERAL) {
		return settle_literal(compiler, expr, kind);
	}
	if (expr->kind != kind &&
	    (kind == QFW_KIND_STRING ? has_text(expr) :
	                               kind == QFW_KIND_NUMBER && expr->kind == QFW_KIND_ASN)) {
		return convert(compiler, expr, kind);
	}
	return expr->kind == kind || qfw_check_wrong_kind(compiler, expr, kind);
}

bool qfw_check_parsed(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	bool late = expr->kind == QFW_KIND_STRING && expr->op != QFW_OP_LITERAL;
	return late ? convert(compiler, expr, kind) : qfw_check_kind(compiler, expr, kind);
}

static bool require_all(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	QFW_EXPR_EACH(operand, expr) {
		if (!qfw_check_kind(compiler, operand, kind)) {
			return false;
		}
	}
	return true;
}

/*! Literals take the kind of what they are compared with. Against a string, all is text. */
static bool check_equality(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	const qfw_expr_t *leader = NULL;
	QFW_EXPR_EACH(operand, expr) {
		if (operand->op != QFW_OP_LITERAL &&
		    (leader == NULL || operand->kind == QFW_KIND_STRING)) {
			leader = operand;
		}
	}
	return require_all(compiler, expr, (leader != NULL ? leader : expr->first)->kind);
}

static bool check_order(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	bool numeric = false;
	const qfw_expr_t *quoted = NULL;
	QFW_EXPR_EACH(operand, expr) {
		numeric |= operand->kind == QFW_KIND_NUMBER || operand->kind == QFW_KIND_ASN;
		quoted = qfw_check_is_quoted(operand) ? operand : quoted;
	}
	// CoreDNS would compare these as text, where '99' is more than '100'.
	if (numeric && quoted != NULL) {
		return qfw_expr_fail(compiler, quoted->column,
		                     "a number is compared with text, leave out the quotes");
	}
	return require_all(compiler, expr, numeric ? QFW_KIND_NUMBER : QFW_KIND_STRING);
}

/*! "+" adds two numbers, and joins anything else as text. */
static bool check_plus(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	if (expr->first->kind == QFW_KIND_NUMBER && expr->first->next->kind == QFW_KIND_NUMBER) {
		expr->kind = QFW_KIND_NUMBER;
		return require_all(compiler, expr, QFW_KIND_NUMBER);
	}
	expr->op = QFW_OP_JOIN;
	expr->kind = QFW_KIND_STRING;
	QFW_EXPR_EACH(operand, expr) {
		if (operand->kind == QFW_KIND_NUMBER &&
		    !(qfw_check_kind(compiler, operand, QFW_KIND_NUMBER) &&
		      convert(compiler, operand, QFW_KIND_STRING))) {
			return false;
		}
	}
	return require_all(compiler, expr, QFW_KIND_STRING);
}

static bool check_match(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	qfw_expr_t *pattern = expr->first->next;
	if (!qfw_check_is_quoted(pattern)) {
		return qfw_expr_fail(compiler, pattern->column,
		                     "a regular expression must be text in quotes");
	}
	return qfw_check_kind(compiler, expr->first, QFW_KIND_STRING);
}

bool qfw_check_operands(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	QFW_EXPR_EACH(operand, expr) {
		if (!check(compiler, operand)) {
			return false;
		}
	}
	expr->kind = QFW_KIND_BOOL;
	return true;
}

bool qfw_check_is_list_test(const qfw_expr_t *expr)
{
	const qfw_expr_t *second = expr->first != NULL ? expr->first->next : NULL;
	return second != NULL && second->op == QFW_OP_LIST && second->next == NULL;
}

bool qfw_check_list_test(qfw_compiler_t *compiler, qfw_expr_t *test)
{
	return check(compiler, test->first) &&
	       qfw_expr_resolve_list(compiler, test, test->first->next);
}

/*! Leaves a literal as it is, for its parent to give it a kind. */
static bool check(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	if (expr->op == QFW_OP_LITERAL) {
		return true;
	}
	if (expr->op == QFW_OP_WORD) {
		return qfw_expr_resolve_word(compiler, expr);
	}
	if (expr->op == QFW_OP_LIST) {
		return qfw_expr_fail(
			compiler, expr->column,
			"a list stands alone after IN, as in 'client_ip IN %s'; join several tests with ||",
			expr->text);
	}
	if (expr->op == QFW_OP_IN && qfw_check_is_list_test(expr)) {
		return qfw_check_list_test(compiler, expr);
	}
	if (expr->op == QFW_OP_CALL) {
		return qfw_check_call(compiler, expr);
	}
	if (!qfw_check_operands(compiler, expr)) {
		return false;
	}
	switch (expr->op) {
	case QFW_OP_OR:
	case QFW_OP_AND:
	case QFW_OP_NOT:
		return require_all(compiler, expr, QFW_KIND_BOOL);
	case QFW_OP_IN:
		return check_equality(compiler, expr);
	case QFW_OP_MATCH:
		return check_match(compiler, expr);
	case QFW_OP_LESS:
	case QFW_OP_AT_MOST:
	case QFW_OP_MORE:
	case QFW_OP_AT_LEAST:
		return check_order(compiler, expr);
	case QFW_OP_ADD:
		return check_plus(compiler, expr);
	default:
		expr->kind = QFW_KIND_NUMBER;
		return require_all(compiler, expr, QFW_KIND_NUMBER);
	}
}

bool qfw_expr_check(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	return check(compiler, expr) && qfw_check_kind(compiler, expr, QFW_KIND_BOOL);
}
