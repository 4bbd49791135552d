// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/shadow.h"

#include "lib/dns/name.h"
#include "lib/rule/names.h"

/*! Comparing all pairs is quadratic, so rules other than name rules get this many steps in all. */
#define EFFORT 20000000

static bool same_bytes(qfw_bytes_t a, qfw_bytes_t b)
{
	return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

/*! Two sets are never taken for the same. */
static bool same(const qfw_expr_t *a, const qfw_expr_t *b)
{
	if (a->op != b->op || a->kind != b->kind || a->op == QFW_OP_RANDOM) {
		return false;
	}
	bool equal = true;
	if (a->op == QFW_OP_CONSTANT) {
		equal = same_bytes(qfw_datum_key(a->kind, &a->value),
		                   qfw_datum_key(b->kind, &b->value));
	} else if (a->op == QFW_OP_MATCH) {
		equal = strcmp(a->text, b->text) == 0;
	} else if (a->op == QFW_OP_IS_CODE) {
		equal = a->value.code == b->value.code;
	} else {
		equal = memcmp(a->codes, b->codes, sizeof(a->codes)) == 0;
	}
	for (a = a->first, b = b->first; equal && a != NULL && b != NULL;
	     a = a->next, b = b->next) {
		equal = same(a, b);
	}
	return equal && a == NULL && b == NULL;
}

static bool is_range(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_IN_RANGE || expr->op == QFW_OP_CLIENT_IN_RANGE;
}

static bool implies_directly(const qfw_expr_t *narrow, const qfw_expr_t *wide)
{
	if (wide->op == QFW_OP_CONSTANT) {
		return wide->value.code;
	}
	if (narrow->first == NULL || wide->first == NULL || !same(narrow->first, wide->first)) {
		return same(narrow, wide);
	}
	if (is_range(narrow) && is_range(wide)) {
		return qfw_range_has(wide->range, narrow->range.first) &&
		       qfw_range_has(wide->range, narrow->range.last);
	}
	if (narrow->op == QFW_OP_IS_CODE && wide->op == QFW_OP_IN_CODES) {
		uint32_t code = narrow->value.code;
		return code / 64 < QFW_COUNT(wide->codes) &&
		       (wide->codes[code / 64] >> (code % 64) & 1);
	}
	const qfw_expr_t *name = narrow->first->next;
	const qfw_expr_t *domain = wide->first->next;
	if (wide->op == QFW_OP_UNDER && (narrow->op == QFW_OP_UNDER || narrow->op == QFW_OP_IN) &&
	    domain->op == QFW_OP_CONSTANT && name->op == QFW_OP_CONSTANT && name->next == NULL &&
	    name->value.name != NULL) {
		return qfw_name_under(name->value.name, domain->value.name);
	}
	return same(narrow, wide);
}

static bool implies(const qfw_expr_t *narrow, const qfw_expr_t *wide, long *effort)
{
	if (--*effort < 0) {
		return false;
	}
	// Every branch of a narrow "||", or part of a wide "&&", must hold up. Of the others, one
	// will do.
	bool needs_all = narrow->op == QFW_OP_OR || wide->op == QFW_OP_AND;
	bool splits_narrow = needs_all ? narrow->op == QFW_OP_OR : narrow->op == QFW_OP_AND;
	if (!needs_all && !splits_narrow && wide->op != QFW_OP_OR) {
		return implies_directly(narrow, wide);
	}
	QFW_EXPR_EACH(part, splits_narrow ? narrow : wide) {
		if (implies(splits_narrow ? part : narrow, splits_narrow ? wide : part, effort) !=
		    needs_all) {
			return !needs_all;
		}
	}
	return needs_all;
}

/*! Returns the rule among the names that decides all that a name expression matches. */
static uint32_t covering(const qfw_names_t *names, const qfw_array_t *postings,
                         const qfw_expr_t *expr)
{
	if (expr->op == QFW_OP_AND || !qfw_names_can_hold(expr)) {
		uint32_t first = QFW_NO_RULE;
		for (const qfw_expr_t *part = expr->op == QFW_OP_AND ? expr->first : NULL;
		     part != NULL; part = part->next) {
			uint32_t rule = covering(names, postings, part);
			first = QFW_MIN(first, rule);
		}
		return first;
	}
	qfw_names_t wide = *names;
	wide.exact = expr->op == QFW_OP_UNDER ? (qfw_dict_t){ 0 } : wide.exact;
	uint32_t last = 0;
	for (const qfw_expr_t *part = expr->op == QFW_OP_OR ? expr->first : expr->first->next;
	     part != NULL; part = part->next) {
		uint32_t rule = expr->op == QFW_OP_OR ?
		                        covering(names, postings, part) :
		                        qfw_names_find(&wide, postings, part->value.name, 0);
		last = QFW_MAX(last, rule);
	}
	return last;
}

bool qfw_rules_shadowed(const qfw_rules_t *rules,
                        void (*report)(uint32_t rule, uint32_t by, void *ctx), void *ctx)
{
	const qfw_rule_t *all = rules->all.items;
	qfw_arena_t arena = { 0 };
	qfw_names_t names = { 0 };
	qfw_array_t postings = { 0 };
	qfw_array_t others = { 0 };
	long effort = EFFORT;
	bool ok = true;
	for (uint32_t rule = 0; ok && rule < rules->all.count; rule++) {
		const qfw_expr_t *expr = all[rule].expr;
		uint32_t by = covering(&names, &postings, expr);
		QFW_ARRAY_EACH(const uint32_t, earlier, &others) {
			if (by != QFW_NO_RULE || effort < 0) {
				break;
			}
			by = implies(expr, all[*earlier].expr, &effort) ? *earlier : by;
		}
		if (by != QFW_NO_RULE) {
			report(rule, by, ctx);
		} else if (all[rule].action == QFW_ACTION_LOG ||
		           all[rule].action == QFW_ACTION_TRUNCATE) {
			continue;
		} else if (qfw_names_can_hold(expr)) {
			ok = qfw_names_add(&names, &postings, &arena, expr, rule);
		} else {
			uint32_t *other = qfw_array_push(&others, sizeof(*other));
			ok = other != NULL && memcpy(other, &rule, sizeof(rule)) != NULL;
		}
	}
	qfw_array_clear(&others);
	qfw_array_clear(&postings);
	qfw_arena_clear(&arena);
	return ok;
}
