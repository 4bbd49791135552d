// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/implies.h"

#include "lib/dns/name.h"

#define STEP_BYTES 64

qfw_bytes_t qfw_expr_payload(const qfw_expr_t *expr)
{
	switch (expr->op) {
	case QFW_OP_CONSTANT:
		return qfw_datum_key(expr->kind, &expr->value);
	case QFW_OP_MATCH:
		return (qfw_bytes_t){ expr->text, strlen(expr->text) };
	case QFW_OP_IS_CODE:
		return qfw_datum_key(expr->first->kind, &expr->value);
	default:
		return (qfw_bytes_t){ (const char *)expr->codes, sizeof(expr->codes) };
	}
}

static bool same(const qfw_expr_t *a, const qfw_expr_t *b, long *effort)
{
	if (a->op != b->op || a->kind != b->kind || a->op == QFW_OP_RANDOM ||
	    a->op == QFW_OP_EXCEEDS) {
		return false;
	}
	qfw_bytes_t x = qfw_expr_payload(a);
	qfw_bytes_t y = qfw_expr_payload(b);
	*effort -= 1 + (long)((x.size + y.size) / STEP_BYTES);
	bool equal = x.size == y.size && memcmp(x.data, y.data, x.size) == 0;
	for (a = a->first, b = b->first; equal && a != NULL && b != NULL;
	     a = a->next, b = b->next) {
		equal = same(a, b, effort);
	}
	return equal && a == NULL && b == NULL;
}

bool qfw_expr_is_range(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_IN_RANGE || expr->op == QFW_OP_CLIENT_IN_RANGE;
}

const knot_dname_t *qfw_expr_name(const qfw_expr_t *expr)
{
	const qfw_expr_t *name =
		expr->op == QFW_OP_UNDER || expr->op == QFW_OP_IN ? expr->first->next : NULL;
	return name != NULL && name->op == QFW_OP_CONSTANT && name->kind == QFW_KIND_NAME &&
	                       name->next == NULL ?
	               name->value.name :
	               NULL;
}

static bool implies_directly(const qfw_expr_t *narrow, const qfw_expr_t *wide, long *effort)
{
	if (wide->op == QFW_OP_CONSTANT) {
		return wide->value.code;
	}
	if (narrow->first == NULL || wide->first == NULL ||
	    !same(narrow->first, wide->first, effort)) {
		return same(narrow, wide, effort);
	}
	if (qfw_expr_is_range(narrow) && qfw_expr_is_range(wide)) {
		return qfw_range_has(wide->range, narrow->range.first) &&
		       qfw_range_has(wide->range, narrow->range.last);
	}
	if (narrow->op == QFW_OP_IS_CODE && wide->op == QFW_OP_IN_CODES) {
		uint32_t code = narrow->value.code;
		return code / 64 < QFW_COUNT(wide->codes) &&
		       (wide->codes[code / 64] >> (code % 64) & 1);
	}
	if (wide->op == QFW_OP_UNDER && qfw_expr_name(narrow) != NULL &&
	    qfw_expr_name(wide) != NULL) {
		return qfw_name_under(qfw_expr_name(narrow), qfw_expr_name(wide));
	}
	return same(narrow, wide, effort);
}

bool qfw_expr_implies(const qfw_expr_t *narrow, const qfw_expr_t *wide, long *effort)
{
	if (--*effort < 0) {
		return false;
	}
	// Every branch of a narrow "||", or part of a wide "&&", must hold up. Of the others, one
	// will do.
	bool needs_all = narrow->op == QFW_OP_OR || wide->op == QFW_OP_AND;
	bool splits_narrow = needs_all ? narrow->op == QFW_OP_OR : narrow->op == QFW_OP_AND;
	if (!needs_all && !splits_narrow && wide->op != QFW_OP_OR) {
		return implies_directly(narrow, wide, effort);
	}
	QFW_EXPR_EACH(part, splits_narrow ? narrow : wide) {
		if (qfw_expr_implies(splits_narrow ? part : narrow, splits_narrow ? wide : part,
		                     effort) != needs_all) {
			return !needs_all;
		}
	}
	return needs_all;
}
