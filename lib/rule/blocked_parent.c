// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/blocked_parent.h"

#include "lib/dns/name.h"

#define ZONE_LABELS 2

typedef bool visit_f(qfw_blocked_parent_t *search, const knot_dname_t *name, bool is_exact);

/*! Visits the names that the query's is compared with: those under a "!" if `negated`, else the
 * rest. */
static bool each_name(qfw_blocked_parent_t *search, const qfw_expr_t *expr, bool negated,
                      visit_f *visit)
{
	bool compares = (expr->op == QFW_OP_IN || expr->op == QFW_OP_UNDER) &&
	                qfw_expr_is(expr->first, QFW_VAR_NAME);
	QFW_EXPR_EACH(operand, expr) {
		bool is_name = compares && operand->op == QFW_OP_CONSTANT &&
		               operand->kind == QFW_KIND_NAME && operand->value.name != NULL;
		if (is_name ?
		            !negated && !visit(search, operand->value.name, expr->op == QFW_OP_IN) :
		            !each_name(search, operand, negated != (expr->op == QFW_OP_NOT),
		                       visit)) {
			return false;
		}
	}
	return true;
}

static bool note_allowed(qfw_blocked_parent_t *search, const knot_dname_t *name,
                         QFW_UNUSED bool is_exact)
{
	const knot_dname_t *parent = qfw_name_parent(name);
	if (search->inner == NULL && parent != NULL &&
	    knot_dname_labels(parent, NULL) > ZONE_LABELS) {
		search->inner = parent;
	}
	for (; parent != NULL; parent = qfw_name_parent(parent)) {
		uint32_t *value = qfw_dict_put(&search->parents, &search->arena, parent,
		                               qfw_name_size(parent));
		if (value == NULL || *value != QFW_DICT_NONE) {
			return value != NULL;
		}
		*value = 0;
	}
	return true;
}

static bool note_blocked(qfw_blocked_parent_t *search, const knot_dname_t *name, bool is_exact)
{
	if (search->found == NULL &&
	    (is_exact ||
	     qfw_dict_get(&search->parents, name, qfw_name_size(name)) != QFW_DICT_NONE)) {
		search->found = name;
	}
	return true;
}

bool qfw_blocked_parent_add(qfw_blocked_parent_t *search, uint32_t rule, qfw_action_t action,
                            const qfw_expr_t *expr)
{
	if (search->found != NULL || (action != QFW_ACTION_ALLOW && action != QFW_ACTION_BLOCK)) {
		return true;
	}
	if (!each_name(search, expr, action == QFW_ACTION_BLOCK, note_allowed)) {
		return false;
	}
	if (action == QFW_ACTION_BLOCK) {
		search->rule = rule;
		(void)each_name(search, expr, false, note_blocked);
		bool blocks_the_rest =
			expr->op == QFW_OP_NOT || (expr->op == QFW_OP_CONSTANT && expr->value.code);
		search->found =
			search->found == NULL && blocks_the_rest ? search->inner : search->found;
	}
	return true;
}
