// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The type checker.
 *
 * In CoreDNS every variable is a string. Here each has a kind of its own, but can stand as its
 * text wherever only a string makes sense.
 */

#include "lib/base/text.h"
#include "lib/dns/name.h"
#include "lib/rule/expr.h"

static bool check(qfw_compiler_t *compiler, qfw_expr_t *expr);

static bool is_quoted(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_LITERAL && expr->kind == QFW_KIND_STRING;
}

static bool has_text(const qfw_expr_t *expr)
{
	return expr->kind == QFW_KIND_STRING || expr->op == QFW_OP_VARIABLE ||
	       expr->op == QFW_OP_EDNS;
}

static bool wrong_kind(qfw_compiler_t *compiler, const qfw_expr_t *expr, qfw_kind_t kind)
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
	bool numbered = kind == QFW_KIND_QTYPE || kind == QFW_KIND_CLASS || kind == QFW_KIND_RCODE;
	bool is_number = expr->kind == QFW_KIND_NUMBER;
	if (is_number && kind != QFW_KIND_NUMBER && !numbered) {
		return wrong_kind(compiler, expr, kind);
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

/*! Makes a checked operand be of a kind, as it is or by reading a literal. */
static bool require(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	if (expr->op == QFW_OP_LITERAL) {
		return settle_literal(compiler, expr, kind);
	}
	if (expr->kind != kind && kind == QFW_KIND_STRING && has_text(expr)) {
		return convert(compiler, expr, kind);
	}
	return expr->kind == kind || wrong_kind(compiler, expr, kind);
}

/*! Also takes a string that is known only at query time, when it may turn out to be wrong. */
static bool require_parsed(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	bool late = expr->kind == QFW_KIND_STRING && expr->op != QFW_OP_LITERAL;
	return late ? convert(compiler, expr, kind) : require(compiler, expr, kind);
}

static bool require_all(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind)
{
	QFW_EXPR_EACH(operand, expr) {
		if (!require(compiler, operand, kind)) {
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
		numeric |= operand->kind == QFW_KIND_NUMBER;
		quoted = is_quoted(operand) ? operand : quoted;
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
		    !(require(compiler, operand, QFW_KIND_NUMBER) &&
		      convert(compiler, operand, QFW_KIND_STRING))) {
			return false;
		}
	}
	return require_all(compiler, expr, QFW_KIND_STRING);
}

static bool check_match(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	qfw_expr_t *pattern = expr->first->next;
	if (!is_quoted(pattern)) {
		return qfw_expr_fail(compiler, pattern->column,
		                     "a regular expression must be text in quotes");
	}
	return require(compiler, expr->first, QFW_KIND_STRING);
}

static bool check_atoi(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	qfw_expr_t *argument = call->first;
	if (argument->kind != QFW_KIND_NUMBER && argument->kind != QFW_KIND_STRING) {
		return wrong_kind(compiler, argument, QFW_KIND_STRING);
	}
	if (!require_parsed(compiler, argument, QFW_KIND_NUMBER)) {
		return false;
	}
	argument->next = call->next;
	*call = *argument;
	return true;
}

static bool check_incidr(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_INCIDR;
	qfw_expr_t *network = call->first->next;
	return require_parsed(compiler, call->first, QFW_KIND_ADDR) &&
	       (network->kind == QFW_KIND_STRING ? require(compiler, network, QFW_KIND_STRING) :
	                                           wrong_kind(compiler, network, QFW_KIND_STRING));
}

static bool check_under(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_UNDER;
	QFW_EXPR_EACH(argument, call) {
		if (!require_parsed(compiler, argument, QFW_KIND_NAME)) {
			return false;
		}
		if (argument->op != QFW_OP_CONSTANT) {
			continue;
		}
		if (argument->value.name == NULL) {
			return qfw_expr_fail(compiler, argument->column,
			                     "the name is empty, the root is '.'");
		}
		if (knot_dname_is_wildcard(argument->value.name)) {
			return qfw_expr_fail(compiler, argument->column,
			                     "under() takes no wildcard, leave out the '*.'");
		}
	}
	return true;
}

static bool check_tagged(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	const qfw_expr_t *tag = call->first;
	call->op = QFW_OP_TAGGED;
	call->first = NULL;
	return is_quoted(tag) ?
	               qfw_expr_resolve_tag(compiler, tag, &call->mark) :
	               qfw_expr_fail(compiler, tag->column, "a tag must be text in quotes");
}

static bool check_random(QFW_UNUSED qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_RANDOM;
	call->kind = QFW_KIND_NUMBER;
	return true;
}

static const struct function {
	const char *name;
	unsigned arguments;
	bool (*check)(qfw_compiler_t *compiler, qfw_expr_t *call);
} functions[] = {
	{ "atoi", 1, check_atoi },     { "incidr", 2, check_incidr }, { "random", 0, check_random },
	{ "tagged", 1, check_tagged }, { "under", 2, check_under },
};

static bool check_operands(qfw_compiler_t *compiler, qfw_expr_t *expr)
{
	QFW_EXPR_EACH(operand, expr) {
		if (!check(compiler, operand)) {
			return false;
		}
	}
	expr->kind = QFW_KIND_BOOL;
	return true;
}

static bool check_call(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	unsigned count = 0;
	QFW_EXPR_EACH(argument, call) {
		count++;
	}
	qfw_nearest_t nearest = { .wrong = call->text };
	for (const struct function *known = functions; known < functions + QFW_COUNT(functions);
	     known++) {
		if (!qfw_name_equal(known->name, call->text)) {
			qfw_nearest_offer(&nearest, known->name);
		} else if (count == known->arguments) {
			return check_operands(compiler, call) && known->check(compiler, call);
		} else {
			return qfw_expr_fail(compiler, call->column,
			                     "%s() takes %u argument%s, not %u", known->name,
			                     known->arguments, known->arguments == 1 ? "" : "s",
			                     count);
		}
	}
	return qfw_expr_fail(compiler, call->column, "unknown function " QFW_VALUE "%s", call->text,
	                     qfw_nearest_hint(&nearest).text);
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
	if (expr->op == QFW_OP_CALL) {
		return check_call(compiler, expr);
	}
	if (!check_operands(compiler, expr)) {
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
	return check(compiler, expr) && require(compiler, expr, QFW_KIND_BOOL);
}
