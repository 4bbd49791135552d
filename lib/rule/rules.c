// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/rules.h"

#include <stdio.h>

#include "lib/base/text.h"
#include "lib/rule/blocked_parent.h"
#include "lib/rule/engine_rule.h"
#include "lib/rule/names.h"

/*! The last starts a no-break space, which the parser can name. */
#define WORD_ENDS " \t\n(![\xc2"

/*! One rule with its expression, or a run of rules with their names. */
typedef struct {
	const qfw_expr_t *expr;
	qfw_names_t *names;
	uint32_t rule; /*!< The first. */
} step_t;

static bool parse_action(qfw_compiler_t *compiler, const char *text, size_t length,
                         qfw_action_t *action)
{
	char word[32];
	(void)snprintf(word, sizeof(word), "%.*s", (int)length, text);
	unsigned id = 0;
	if (qfw_choice_parse(qfw_actions, word, &id, compiler->err)) {
		*action = id;
		return true;
	}
	qfw_nearest_t nearest = { .wrong = word };
	for (const knot_lookup_t *known = qfw_actions; known->name != NULL; known++) {
		qfw_nearest_offer(&nearest, known->name);
	}
	if (nearest.name == NULL) {
		qfw_error_t choices = *compiler->err;
		return qfw_expr_fail(compiler, 1, "a rule starts with an action, and %s",
		                     choices.text);
	}
	return qfw_expr_fail(compiler, 1,
	                     "a rule starts with an action, and '%s' is none, did you mean '%s'?",
	                     word, nearest.name);
}

/*! Reads the word from `start` on, and moves that past it. */
static bool parse_pool(qfw_compiler_t *compiler, const char *text, size_t *start, uint8_t *pool)
{
	if (compiler->has_response) {
		return qfw_expr_fail(
			compiler, 1,
			"only a query rule can route, since a response has its answer already");
	}
	*start += strspn(text + *start, " \t\n");
	size_t column = *start + 1;
	size_t length = strcspn(text + *start, WORD_ENDS);
	char name[QFW_MAX_POOL_NAME + 2];
	(void)snprintf(name, sizeof(name), "%.*s", (int)length, text + *start);
	*start += length;
	return qfw_upstream_find_pool(compiler->upstream ?: &(qfw_upstream_config_t){ 0 }, name,
	                              pool, compiler->err) ||
	       qfw_expr_fail(compiler, column, "%s (the rule is 'route POOL CONDITION')",
	                     compiler->err->text);
}

static bool add_to_run(qfw_rules_t *rules, qfw_compiler_t *compiler, const qfw_expr_t *expr,
                       uint32_t rule, qfw_action_t action)
{
	step_t *step = rules->steps.count > 0 ?
	                       (step_t *)rules->steps.items + rules->steps.count - 1 :
	                       NULL;
	if (step == NULL || step->names == NULL) {
		qfw_names_t *names = qfw_arena_alloc(compiler->arena, sizeof(*names));
		step = names != NULL ? qfw_array_push(&rules->steps, sizeof(*step)) : NULL;
		if (step == NULL) {
			return false;
		}
		*step = (step_t){ .names = names, .rule = rule };
	}
	return qfw_names_add(step->names, &rules->postings, compiler->arena, expr, rule, action);
}

static const knot_lookup_t *engine_type(const char *word, size_t length)
{
	const knot_lookup_t *type = qfw_engine_types;
	while (type->name != NULL &&
	       (strlen(type->name) != length || strncasecmp(type->name, word, length) != 0)) {
		type++;
	}
	return type->name != NULL ? type : NULL;
}

static bool add_step(qfw_rules_t *rules, const qfw_expr_t *expr, uint32_t rule, qfw_error_t *err)
{
	step_t *step = qfw_array_push(&rules->steps, sizeof(*step));
	if (step == NULL) {
		return qfw_fail_memory(err);
	}
	*step = (step_t){ .expr = expr, .rule = rule };
	return true;
}

bool qfw_rules_add(qfw_rules_t *rules, qfw_compiler_t *compiler, const char *text)
{
	uint32_t rule = (uint32_t)rules->all.count;
	qfw_rule_t *added = qfw_array_push(&rules->all, sizeof(*added));
	if (added == NULL) {
		return qfw_fail_memory(compiler->err);
	}
	size_t start = rules->by == QFW_BY_EXEMPT_IF ? 0 : strcspn(text, WORD_ENDS);
	compiler->rule = qfw_digest_add(qfw_digest_of(text), &rules->by, sizeof(rules->by));
	compiler->has_response = rules->by == QFW_BY_RESPONSE_RULES;
	const knot_lookup_t *engine = engine_type(text, start);
	if (engine != NULL) {
		*added = (qfw_rule_t){ QFW_ACTION_LOG,
			               .expr = qfw_engine_rule_compile(
					       compiler, (unsigned)engine->id, text, start) };
		return added->expr != NULL && add_step(rules, added->expr, rule, compiler->err);
	}
	if (rules->by != QFW_BY_EXEMPT_IF && !parse_action(compiler, text, start, &added->action)) {
		return false;
	}
	if (added->action == QFW_ACTION_ROUTE &&
	    !parse_pool(compiler, text, &start, &added->pool)) {
		return false;
	}
	qfw_expr_t *expr = qfw_expr_parse(compiler, text, start);
	if (expr == NULL || !qfw_expr_check(compiler, expr)) {
		return false;
	}
	added->expr = expr;
	if (compiler->blocked_parent != NULL &&
	    !qfw_blocked_parent_add(compiler->blocked_parent, rule, added->action, expr)) {
		return qfw_fail_memory(compiler->err);
	}
	if (qfw_names_can_hold(expr)) {
		return add_to_run(rules, compiler, expr, rule, added->action) ||
		       qfw_fail_memory(compiler->err);
	}
	return add_step(rules, expr, rule, compiler->err) && qfw_expr_lower(compiler, expr);
}

static bool decide(const qfw_rules_t *rules, uint32_t rule, qfw_action_t action, qfw_fault_t fault,
                   qfw_verdict_t *verdict)
{
	verdict->action = action;
	verdict->by = rules->by;
	verdict->index = rule;
	verdict->fault = fault;
	return true;
}

/*! Acts on a rule that has matched or faulted. Returns true if it decides. */
static bool apply(const qfw_rules_t *rules, uint32_t rule, const qfw_facts_t *facts,
                  qfw_verdict_t *verdict)
{
	const qfw_rule_t *matched = (const qfw_rule_t *)rules->all.items + rule;
	qfw_action_t action = matched->action;
	if (facts->fault != QFW_FAULT_NONE) {
		action = QFW_ACTION_SERVFAIL;
	} else if (action == QFW_ACTION_LOG) {
		if (verdict->logged_count < QFW_MAX_LOGGED) {
			verdict->logged[verdict->logged_count++] = rule;
		}
		return false;
	} else if (action == QFW_ACTION_TRUNCATE && qfw_query_verified(facts->query)) {
		return false;
	} else if (action == QFW_ACTION_ROUTE) {
		// A transfer that matches must not get round the rules below.
		if (!qfw_upstream_can_forward(facts->query)) {
			return false;
		}
		verdict->pool = matched->pool;
		action = QFW_ACTION_ALLOW;
	}
	return decide(rules, rule, action, facts->fault, verdict);
}

QFW_NOINLINE static bool run_engine(const qfw_rules_t *rules, const step_t *step,
                                    qfw_facts_t *facts, qfw_verdict_t *verdict)
{
	qfw_fault_t fault = QFW_FAULT_NONE;
	unsigned decision =
		verdict->ended ? QFW_ACTION_ALLOW : qfw_engine_rule_run(step->expr, facts, &fault);
	return decision != QFW_DECISION_NEXT &&
	       decide(rules, step->rule, decision,
	              decision != QFW_ACTION_ALLOW ? fault : QFW_FAULT_NONE, verdict);
}

static bool run_names(const qfw_rules_t *rules, const step_t *step, const qfw_facts_t *facts,
                      qfw_verdict_t *verdict)
{
	for (uint32_t rule = step->rule;; rule++) {
		rule = qfw_names_find(step->names, &rules->postings, facts->query->name, rule);
		if (rule == QFW_NO_RULE || apply(rules, rule, facts, verdict)) {
			return rule != QFW_NO_RULE;
		}
	}
}

/*! Returns true if the step decides. */
QFW_INLINE bool run_step(const qfw_rules_t *rules, const step_t *step, qfw_facts_t *facts,
                         qfw_verdict_t *verdict)
{
	if (step->names != NULL) {
		return run_names(rules, step, facts, verdict);
	}
	if (step->expr->op == QFW_OP_ENGINE) {
		return run_engine(rules, step, facts, verdict);
	}
	return (qfw_expr_holds(step->expr, facts) || facts->fault != QFW_FAULT_NONE) &&
	       apply(rules, step->rule, facts, verdict);
}

bool qfw_rules_run(const qfw_rules_t *rules, qfw_facts_t *facts, qfw_verdict_t *verdict)
{
	QFW_ARRAY_EACH(const step_t, step, &rules->steps) {
		facts->used = 0;
		if (run_step(rules, step, facts, verdict)) {
			return true;
		}
		if (QFW_UNLIKELY(facts->is_within_limit)) {
			facts->is_within_limit = false;
			verdict->limited_by =
				rules->by == QFW_BY_QUERY_RULES ? step->rule : verdict->limited_by;
		}
	}
	return false;
}

size_t qfw_rules_leave_out_engines(qfw_rules_t *rules)
{
	size_t kept = 0;
	QFW_ARRAY_EACH(const step_t, step, &rules->steps) {
		if (step->names != NULL || step->expr->op != QFW_OP_ENGINE) {
			((step_t *)rules->steps.items)[kept++] = *step;
		}
	}
	size_t left_out = rules->steps.count - kept;
	rules->steps.count = kept;
	return left_out;
}

void qfw_rules_clear(qfw_rules_t *rules)
{
	qfw_array_clear(&rules->all);
	qfw_array_clear(&rules->steps);
	qfw_array_clear(&rules->postings);
}
