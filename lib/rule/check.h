// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the parts of the type checker share: check.c, functions.c and pattern.c. */

#pragma once

#include "lib/rule/expr.h"

static inline bool qfw_check_is_quoted(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_LITERAL && expr->kind == QFW_KIND_STRING;
}

/*! Tells if it is a literal or a choice between literals, whose kind its parent decides. */
bool qfw_check_is_open(const qfw_expr_t *expr);

/*! Sets the error. Returns false. */
bool qfw_check_wrong_kind(qfw_compiler_t *compiler, const qfw_expr_t *expr, qfw_kind_t kind);

/*! Makes a checked operand be of a kind, as it is or by reading a literal. */
bool qfw_check_kind(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind);

/*! Also takes a string that is known only at query time, when it may turn out to be wrong. */
bool qfw_check_parsed(qfw_compiler_t *compiler, qfw_expr_t *expr, qfw_kind_t kind);

/*! Checks them, and makes the expression a condition. */
bool qfw_check_operands(qfw_compiler_t *compiler, qfw_expr_t *expr);

/*! Tells if there are two operands, of which the second is "@NAME". */
bool qfw_check_is_list_test(const qfw_expr_t *expr);

bool qfw_check_list_test(qfw_compiler_t *compiler, qfw_expr_t *test);

bool qfw_check_call(qfw_compiler_t *compiler, qfw_expr_t *call);

/*! For "=~", whose operands are not checked yet. */
bool qfw_check_match(qfw_compiler_t *compiler, qfw_expr_t *match);
