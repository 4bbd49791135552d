// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/shadow.h"

#include "lib/base/hash.h"
#include "lib/dns/name.h"
#include "lib/rule/implies.h"
#include "lib/rule/names.h"

/*! Rules can be made to share their clues, so all comparisons together get this many steps. */
#define EFFORT 20000000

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

/*!
 * The other rules are filed under clues, so that a rule is compared with few of them. A clue is a
 * hash of a condition that can be worked out from any condition that implies it directly.
 */
typedef struct {
	const qfw_rule_t *all;
	qfw_arena_t arena;
	qfw_dict_t clues;                   /*!< To a place in `piles`. */
	qfw_array_t piles;                  /*!< Of arrays of rule numbers, each in order. */
	bool has_length[QFW_ADDR_BITS + 1]; /*!< Of the networks among the clues. */
	long effort;
} search_t;

/*! For `true` and sets of codes, which every rule is compared with. */
#define NO_CLUE 0

static uint64_t form_clue(const qfw_expr_t *expr)
{
	qfw_bytes_t own = qfw_expr_payload(expr);
	uint64_t clue = XXH3_64bits_withSeed(own.data, own.size, expr->op);
	QFW_EXPR_EACH(operand, expr) {
		clue = XXH3_64bits_withSeed(&clue, sizeof(clue), form_clue(operand));
	}
	return clue;
}

static uint64_t network_clue(qfw_addr_t addr, unsigned length)
{
	addr = qfw_addr_and(addr, qfw_addr_netmask(length));
	return XXH3_64bits_withSeed(&addr, sizeof(addr), length);
}

static unsigned network_length(const qfw_expr_t *expr)
{
	return qfw_addr_common(expr->range.first, expr->range.last);
}

static uint64_t name_clue(const knot_dname_t *name)
{
	return XXH3_64bits(name, qfw_name_size(name));
}

static uint64_t clue_of(const qfw_expr_t *wide)
{
	if (qfw_expr_is_range(wide)) {
		return network_clue(wide->range.first, network_length(wide));
	}
	if (wide->op == QFW_OP_UNDER && qfw_expr_name(wide) != NULL) {
		return name_clue(qfw_expr_name(wide));
	}
	return wide->op == QFW_OP_CONSTANT || wide->op == QFW_OP_IN_CODES ? NO_CLUE :
	                                                                    form_clue(wide);
}

static qfw_array_t *pile_of(const search_t *search, uint64_t clue)
{
	uint32_t place = qfw_dict_get(&search->clues, &clue, sizeof(clue));
	return place < search->piles.count ? (qfw_array_t *)search->piles.items + place : NULL;
}

/*!
 * Counts the rules that an expression would be filed with. Whatever implies "&&" implies each part,
 * so only the part with the fewest is filed, which goes to `rarest`.
 */
static size_t crowd(const search_t *search, const qfw_expr_t *wide, const qfw_expr_t **rarest)
{
	if (wide->op != QFW_OP_AND && wide->op != QFW_OP_OR) {
		const qfw_array_t *pile = pile_of(search, clue_of(wide));
		return pile != NULL ? pile->count : 0;
	}
	size_t sum = 0;
	size_t fewest = SIZE_MAX;
	QFW_EXPR_EACH(part, wide) {
		size_t count = crowd(search, part, &(const qfw_expr_t *){ NULL });
		*rarest = count < fewest ? part : *rarest;
		fewest = QFW_MIN(fewest, count);
		sum += count;
	}
	return wide->op == QFW_OP_AND ? fewest : sum;
}

static bool file_under(search_t *search, uint64_t clue, uint32_t rule)
{
	qfw_array_t *pile = pile_of(search, clue);
	if (pile == NULL) {
		uint32_t *place = qfw_dict_put(&search->clues, &search->arena, &clue, sizeof(clue));
		pile = place != NULL ? qfw_array_push(&search->piles, sizeof(*pile)) : NULL;
		if (pile == NULL) {
			return false;
		}
		*place = (uint32_t)search->piles.count - 1;
	}
	uint32_t *filed = qfw_array_push(pile, sizeof(*filed));
	return filed != NULL && memcpy(filed, &rule, sizeof(rule)) != NULL;
}

static bool file(search_t *search, const qfw_expr_t *wide, uint32_t rule)
{
	if (wide->op == QFW_OP_AND) {
		const qfw_expr_t *rarest = wide->first;
		crowd(search, wide, &rarest);
		return file(search, rarest, rule);
	}
	if (wide->op == QFW_OP_OR) {
		bool ok = true;
		QFW_EXPR_EACH(part, wide) {
			ok = ok && file(search, part, rule);
		}
		return ok;
	}
	if (qfw_expr_is_range(wide)) {
		search->has_length[network_length(wide)] = true;
	}
	return file_under(search, clue_of(wide), rule);
}

/*! Lowers `by` to the first rule under a clue that `rule` implies. */
static void try_pile(search_t *search, uint64_t clue, const qfw_expr_t *rule, uint32_t *by)
{
	const qfw_array_t *pile = pile_of(search, clue) ?: &(qfw_array_t){ 0 };
	QFW_ARRAY_EACH(const uint32_t, earlier, pile) {
		if (*earlier >= *by || search->effort < 0) {
			return;
		}
		*by = qfw_expr_implies(rule, search->all[*earlier].expr, &search->effort) ?
		              *earlier :
		              *by;
	}
}

/*! The same for every clue of a part of the rule. */
static void try_clues(search_t *search, const qfw_expr_t *part, const qfw_expr_t *rule,
                      uint32_t *by)
{
	if (part->op == QFW_OP_AND || part->op == QFW_OP_OR) {
		QFW_EXPR_EACH(operand, part) {
			try_clues(search, operand, rule, by);
		}
		return;
	}
	try_pile(search, form_clue(part), rule, by);
	for (unsigned length = 0; qfw_expr_is_range(part) && length <= network_length(part);
	     length++) {
		if (search->has_length[length]) {
			try_pile(search, network_clue(part->range.first, length), rule, by);
		}
	}
	for (const knot_dname_t *name = qfw_expr_name(part); name != NULL;
	     name = qfw_name_parent(name)) {
		try_pile(search, name_clue(name), rule, by);
	}
}

bool qfw_rules_shadowed(const qfw_rules_t *rules,
                        void (*report)(uint32_t rule, uint32_t by, void *ctx), void *ctx)
{
	search_t search = { .all = rules->all.items, .effort = EFFORT };
	qfw_names_t names = { 0 };
	qfw_array_t postings = { 0 };
	bool ok = true;
	for (uint32_t rule = 0; ok && rule < rules->all.count; rule++) {
		const qfw_expr_t *expr = search.all[rule].expr;
		qfw_action_t action = search.all[rule].action;
		uint32_t by = covering(&names, &postings, expr);
		if (by == QFW_NO_RULE && search.piles.count > 0) {
			try_pile(&search, NO_CLUE, expr, &by);
			try_clues(&search, expr, expr, &by);
		}
		if (by != QFW_NO_RULE) {
			report(rule, by, ctx);
		} else if (action != QFW_ACTION_LOG && action != QFW_ACTION_TRUNCATE &&
		           action != QFW_ACTION_ROUTE) {
			ok = qfw_names_can_hold(expr) ?
			             qfw_names_add(&names, &postings, &search.arena, expr, rule,
			                           action) :
			             file(&search, expr, rule);
		}
	}
	QFW_ARRAY_EACH(qfw_array_t, pile, &search.piles) {
		qfw_array_clear(pile);
	}
	qfw_array_clear(&search.piles);
	qfw_array_clear(&postings);
	qfw_arena_clear(&search.arena);
	return ok;
}
