// SPDX-License-Identifier: GPL-3.0-or-later

/*! Rules that leave the decision to an engine. */

#pragma once

#include "lib/rule/expr.h"

/*!
 * Compiles "TYPE NAME", given the type and where it ends.
 *
 * The operands of the result are what the engine is sent. Those that such a rule cannot know are
 * empty.
 */
qfw_expr_t *qfw_engine_rule_compile(qfw_compiler_t *compiler, unsigned type, const char *text,
                                    size_t start);

/*! Checks the names of an engine's fields or attributes. */
bool qfw_engine_rule_check(qfw_compiler_t *compiler, qfw_engine_t *engine);

/*! Returns a decision. If that is the engine's `on-error`, `fault` tells why. */
unsigned qfw_engine_rule_run(const qfw_expr_t *expr, qfw_facts_t *facts, qfw_fault_t *fault);
