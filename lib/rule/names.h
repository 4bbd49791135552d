// SPDX-License-Identifier: GPL-3.0-or-later

/*! A run of consecutive rules that ask only about the query's name, merged into one lookup. */

#pragma once

#include "lib/rule/expr.h"

/*! Zeroed, it is empty. It lives in the compiler's arena. */
typedef struct {
	qfw_dict_t exact; /*!< From a name to its first posting, like the next. */
	qfw_dict_t under;
	uint64_t under_sizes[4]; /*!< A bit for the size of each name in `under`. */
} qfw_names_t;

/*! Tells if a checked expression is "name ==", "name IN", under(name, ...) or an "||" of those. */
bool qfw_names_can_hold(const qfw_expr_t *expr);

/*! Adds such an expression. Rules come in order. All runs of a list share `postings`. */
bool qfw_names_add(qfw_names_t *names, qfw_array_t *postings, qfw_arena_t *arena,
                   const qfw_expr_t *expr, uint32_t rule, qfw_action_t action);

/*! Returns the first rule, from `from` on, that a name matches and that can matter, or QFW_NO_RULE.
 */
uint32_t qfw_names_find(const qfw_names_t *names, const qfw_array_t *postings,
                        const knot_dname_t *name, uint32_t from);
