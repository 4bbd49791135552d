// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Finds a rule that answers NXDOMAIN for a name while names below it are allowed.
 *
 * NXDOMAIN says that nothing below the name exists either (RFC 8020), and a resolver asks for the
 * name on its way down. It finds the cases that show in the form of the rules.
 */

#pragma once

#include "lib/rule/expr.h"

/*! Zeroed, it has seen no rule. Clear the arena when done. */
typedef struct qfw_blocked_parent {
	qfw_arena_t arena;
	qfw_dict_t parents; /*!< Every name above one that is allowed. */
	/*! The parent of an allowed name, if it is too long to be a likely zone's own name. */
	const knot_dname_t *inner;
	const knot_dname_t *found; /*!< The first such blocked name, or NULL. */
	uint32_t rule;             /*!< The one that blocks it. */
} qfw_blocked_parent_t;

/*! Takes the rules in order, checked but not yet lowered. Fails without memory. */
bool qfw_blocked_parent_add(qfw_blocked_parent_t *search, uint32_t rule, qfw_action_t action,
                            const qfw_expr_t *expr);
