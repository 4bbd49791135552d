// SPDX-License-Identifier: GPL-3.0-or-later

/*! An ordered list of rules, compiled. Frozen; any thread may run it. */

#pragma once

#include "lib/rule/expr.h"

typedef struct {
	qfw_action_t action; /*!< To log, for an engine's rule: it too need not decide. */
	uint8_t pool;        /*!< For the action `route`. */
	const qfw_expr_t *expr;
} qfw_rule_t;

/*! Zeroed, it is empty. */
typedef struct {
	qfw_by_t by;
	qfw_array_t all; /*!< Of qfw_rule_t. */
	qfw_array_t steps;
	qfw_array_t postings;
} qfw_rules_t;

/*!
 * Compiles one more rule, "ACTION EXPRESSION", "route POOL EXPRESSION" or "ENGINE-TYPE NAME". Those
 * of `exempt-if` are only an expression, and their action is to allow.
 */
bool qfw_rules_add(qfw_rules_t *rules, qfw_compiler_t *compiler, const char *text);

/*!
 * Tries the rules in order, and returns false if none decides.
 *
 * Otherwise the verdict has the rule and its action, which is SERVFAIL after a fault. A rule
 * that logs is noted there and does not decide, nor does one that truncates a verified query, or
 * that routes one which cannot be forwarded.
 */
bool qfw_rules_run(const qfw_rules_t *rules, qfw_facts_t *facts, qfw_verdict_t *verdict);

/*! Takes the rules that ask an engine out of a list that no thread runs yet. Returns how many. */
size_t qfw_rules_leave_out_engines(qfw_rules_t *rules);

void qfw_rules_clear(qfw_rules_t *rules);
