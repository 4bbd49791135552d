// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/by_type.h"

typedef enum { FAILS, HOLDS, UNKNOWN } truth_t;

/*! Stops at the first operand that is unknown, since evaluating that could also fault. */
static truth_t truth_of(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	truth_t truth = expr->op == QFW_OP_AND ? HOLDS : FAILS;
	truth_t neutral = truth;
	switch (expr->op) {
	case QFW_OP_OR:
	case QFW_OP_AND:
		QFW_EXPR_EACH(operand, expr) {
			truth = truth == neutral ? truth_of(operand, facts) : truth;
		}
		return truth;
	case QFW_OP_NOT:
		truth = truth_of(expr->first, facts);
		return truth == UNKNOWN ? UNKNOWN : truth == HOLDS ? FAILS : HOLDS;
	case QFW_OP_IS_CODE:
	case QFW_OP_IN_CODES:
	case QFW_OP_IN_SET:
		if (!qfw_expr_is(expr->first, QFW_VAR_TYPE)) {
			return UNKNOWN;
		}
		return qfw_expr_holds(expr, facts) ? HOLDS : FAILS;
	default:
		return UNKNOWN;
	}
}

bool qfw_rules_spare_type(const qfw_rules_t *rules, uint16_t qtype)
{
	qfw_query_t query = { .qtype = qtype };
	qfw_facts_t facts = { .query = &query };
	QFW_ARRAY_EACH(const qfw_rule_t, rule, &rules->all) {
		if (truth_of(rule->expr, &facts) != FAILS) {
			return false;
		}
	}
	return true;
}
