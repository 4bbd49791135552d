// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/names.h"

#include "lib/dns/name.h"

/*! One rule that names a name. Later ones count when it does not decide, as one that logs. */
typedef struct {
	uint32_t rule;
	uint32_t next;
	uint32_t last; /*!< Of the chain, in its first posting, like the next three. */
	uint8_t logs;
	bool truncates;
	bool routes;
} posting_t;

bool qfw_names_can_hold(const qfw_expr_t *expr)
{
	const qfw_expr_t *subject = expr->first;
	if (expr->op == QFW_OP_OR) {
		QFW_EXPR_EACH(operand, expr) {
			if (!qfw_names_can_hold(operand)) {
				return false;
			}
		}
		return true;
	}
	if ((expr->op != QFW_OP_IN && expr->op != QFW_OP_UNDER) ||
	    !qfw_expr_is(subject, QFW_VAR_NAME)) {
		return false;
	}
	for (const qfw_expr_t *operand = subject->next; operand != NULL; operand = operand->next) {
		if (operand->op != QFW_OP_CONSTANT || operand->value.name == NULL) {
			return false;
		}
	}
	return true;
}

/*! Leaving such rules out keeps a query from walking a long chain once for each rule in it. */
static bool has_no_effect(const posting_t *all, uint32_t head, uint32_t rule, qfw_action_t action)
{
	return all[all[head].last].rule == rule ||
	       (action == QFW_ACTION_LOG && all[head].logs == QFW_MAX_LOGGED) ||
	       (action == QFW_ACTION_TRUNCATE && all[head].truncates) ||
	       (action == QFW_ACTION_ROUTE && all[head].routes);
}

static bool post(qfw_dict_t *dict, qfw_array_t *postings, qfw_arena_t *arena,
                 const knot_dname_t *name, uint32_t rule, qfw_action_t action)
{
	uint32_t number = (uint32_t)postings->count;
	uint32_t *head = qfw_dict_put(dict, arena, name, qfw_name_size(name));
	if (head != NULL && *head != QFW_DICT_NONE &&
	    has_no_effect(postings->items, *head, rule, action)) {
		return true;
	}
	if (head == NULL || qfw_array_push(postings, sizeof(posting_t)) == NULL) {
		return false;
	}
	posting_t *all = postings->items;
	all[number] = (posting_t){ .rule = rule, .next = QFW_DICT_NONE, .last = number };
	if (*head == QFW_DICT_NONE) {
		*head = number;
	} else {
		all[all[*head].last].next = number;
		all[*head].last = number;
	}
	all[*head].logs += action == QFW_ACTION_LOG;
	all[*head].truncates |= action == QFW_ACTION_TRUNCATE;
	all[*head].routes |= action == QFW_ACTION_ROUTE;
	return true;
}

bool qfw_names_add(qfw_names_t *names, qfw_array_t *postings, qfw_arena_t *arena,
                   const qfw_expr_t *expr, uint32_t rule, qfw_action_t action)
{
	bool ok = true;
	QFW_EXPR_EACH(operand, expr) {
		if (expr->op == QFW_OP_OR) {
			ok = ok && qfw_names_add(names, postings, arena, operand, rule, action);
		} else if (operand != expr->first && expr->op == QFW_OP_IN) {
			ok = ok && post(&names->exact, postings, arena, operand->value.name, rule,
			                action);
		} else if (operand != expr->first) {
			size_t size = qfw_name_size(operand->value.name);
			names->under_sizes[size / 64] |= UINT64_C(1) << (size % 64);
			ok = ok && post(&names->under, postings, arena, operand->value.name, rule,
			                action);
		}
	}
	return ok;
}

static uint32_t first_from(const qfw_array_t *postings, uint32_t number, uint32_t from)
{
	const posting_t *all = postings->items;
	while (number != QFW_DICT_NONE && all[number].rule < from) {
		number = all[number].next;
	}
	return number != QFW_DICT_NONE ? all[number].rule : QFW_NO_RULE;
}

uint32_t qfw_names_find(const qfw_names_t *names, const qfw_array_t *postings,
                        const knot_dname_t *name, uint32_t from)
{
	size_t size = qfw_name_size(name);
	uint32_t first = first_from(postings, qfw_dict_get(&names->exact, name, size), from);
	for (; size > 0; size -= *name + 1U, name += *name + 1) {
		if (names->under_sizes[size / 64] >> (size % 64) & 1) {
			uint32_t rule =
				first_from(postings, qfw_dict_get(&names->under, name, size), from);
			first = QFW_MIN(first, rule);
		}
	}
	return first;
}
