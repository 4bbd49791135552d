// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The type checker.
 *
 * In CoreDNS every variable is a string. Here each has a kind of its own, but can stand as its
 * text wherever only a string makes sense.
 */

#include "lib/rule/check.h"

#include <stdio.h>

#include "lib/dns/name.h"

static bool check(qfw_compiler_t *compiler, qfw_expr_t *expr);

bool qfw_check_is_open(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_LITERAL ||
	       (expr->op == QFW_OP_CHOOSE && qfw_check_is_open(expr->first->next) &&
	        qfw_check_is_open(expr->first->next->next));
}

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
	char decimal[32] = "";
	if (is_number) {
		(void)snprintf(decimal, sizeof(decimal), "%.15g", expr->value.number);
	}
	expr->op = QFW_OP_CONSTANT;
	expr->kind = kind;
	return (is_number && !numbered) ||
	       qfw_datum_parse(kind, is_number ? decimal : expr->text, compiler->arena,
	                       &expr->value, compiler->err) ||
	       qfw_expr_blame(compiler, expr->column);
}

static bool settle_choice(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind,
                          bool (*settle)(qfw_compiler_t *, qfw_expr_t *, qfw_kind_t))
{
	expr->kind = kind;
	return settle(compiler, expr->first->next, kind) &&
	       settle(compiler, expr->first->next->next, kind);
}

bool qfw_check_kind(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	if (expr->op == QFW_OP_CHOOSE) {
		return settle_choice(compiler, expr, kind, qfw_check_kind);
	}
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
	if (expr->op == QFW_OP_CHOOSE) {
		return settle_choice(compiler, expr, kind, qfw_check_parsed);
	}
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
static qfw_kind_t common_kind(const qfw_expr_t *first)
{
	const qfw_expr_t *leader = NULL;
	for (const qfw_expr_t *operand = first; operand != NULL; operand = operand->next) {
		if (!qfw_check_is_open(operand) &&
		    (leader == NULL || operand->kind == QFW_KIND_STRING)) {
			leader = operand;
		}
	}
	return (leader != NULL ? leader : first)->kind;
}

static bool check_equality(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	const qfw_expr_t *sum = expr->first;
	if (sum->op == QFW_OP_ADD && qfw_check_is_quoted(sum->next) &&
	    (sum->first->op == QFW_OP_VARIABLE || sum->first->next->op == QFW_OP_VARIABLE)) {
		qfw_expr_doubt(
			compiler, sum->column,
			"'+' adds these numbers, where CoreDNS joins them as text; leave out "
			"the quotes to add, or write A + '' + B to join");
	}
	return require_all(compiler, expr, common_kind(expr->first));
}

static bool check_order(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	bool numeric = false;
	const qfw_expr_t *quoted = NULL;
	QFW_EXPR_EACH(operand, expr) {
		numeric |= operand->kind == QFW_KIND_NUMBER || operand->kind == QFW_KIND_ASN;
		quoted = qfw_check_is_open(operand) && operand->kind == QFW_KIND_STRING ? operand :
		                                                                          quoted;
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
	bool joins_text = has_text(expr->first) || has_text(expr->first->next);
	QFW_EXPR_EACH(operand, expr) {
		if ((operand->kind == QFW_KIND_NUMBER ||
		     (operand->kind == QFW_KIND_BOOL && joins_text)) &&
		    !(qfw_check_kind(compiler, operand, operand->kind) &&
		      convert(compiler, operand, QFW_KIND_STRING))) {
			return false;
		}
	}
	return require_all(compiler, expr, QFW_KIND_STRING);
}

static bool check_arithmetic(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	if ((expr->op == QFW_OP_BIT_OR || expr->op == QFW_OP_BIT_AND) &&
	    (expr->first->kind != QFW_KIND_NUMBER || expr->first->next->kind != QFW_KIND_NUMBER) &&
	    expr->first->kind != QFW_KIND_ASN && expr->first->next->kind != QFW_KIND_ASN) {
		return qfw_expr_fail(compiler, expr->column,
		                     "'%s' takes two numbers, did you mean '%s%s'?", expr->text,
		                     expr->text, expr->text);
	}
	expr->kind = QFW_KIND_NUMBER;
	return require_all(compiler, expr, QFW_KIND_NUMBER);
}

/*! Its two values get their kind when its parent asks for one. */
static bool check_choice(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	if (expr->first->next->next == NULL) {
		return qfw_expr_fail(compiler, expr->column,
		                     "'?' needs a value for false too, as in a ? b : false");
	}
	expr->kind = common_kind(expr->first->next);
	return qfw_check_kind(compiler, expr->first, QFW_KIND_BOOL);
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
	       (test->first->op != QFW_OP_CHOOSE ||
	        qfw_check_kind(compiler, test->first, test->first->kind)) &&
	       qfw_expr_resolve_list(compiler, test, test->first->next);
}

/*! Leaves a literal as it is, for its parent to give it a kind. */
static bool check(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	if (expr->op == QFW_OP_LITERAL || expr->op == QFW_OP_CONSTANT) {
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
	if (expr->op == QFW_OP_MATCH) {
		return qfw_check_match(compiler, expr);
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
	case QFW_OP_CHOOSE:
		return check_choice(compiler, expr);
	case QFW_OP_LESS:
	case QFW_OP_AT_MOST:
	case QFW_OP_MORE:
	case QFW_OP_AT_LEAST:
		return check_order(compiler, expr);
	case QFW_OP_ADD:
		return check_plus(compiler, expr);
	default:
		return check_arithmetic(compiler, expr);
	}
}

bool qfw_expr_check(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	// As in CoreDNS, a label may hold the whole condition, as the text "true".
	return check(compiler, expr) && (expr->op == QFW_OP_VARIABLE || expr->op == QFW_OP_JOIN ?
	                                         qfw_check_kind(compiler, expr, QFW_KIND_BOOL) :
	                                         qfw_check_parsed(compiler, expr, QFW_KIND_BOOL));
}
