// SPDX-License-Identifier: GPL-3.0-or-later

/*! Telling from their form that one condition holds wherever another does. */

#pragma once

#include "lib/rule/expr.h"

/*! It may miss a case, and says no once `effort` is used up. */
bool qfw_expr_implies(const qfw_expr_t *narrow, const qfw_expr_t *wide, long *effort);

/*! What a node has besides its operands. Two sets are never taken for the same. */
qfw_bytes_t qfw_expr_payload(const qfw_expr_t *expr);

bool qfw_expr_is_range(const qfw_expr_t *expr);

/*! Returns the one name that "==" or under() compares with, or NULL. */
const knot_dname_t *qfw_expr_name(const qfw_expr_t *expr);
