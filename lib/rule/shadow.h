// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/rule/rules.h"

/*!
 * Reports each rule that cannot be reached because an earlier one decides all that it matches.
 *
 * It finds the cases that show in the form of the two expressions, and never reports a rule that
 * can be reached. Returns false without memory.
 */
bool qfw_rules_shadowed(const qfw_rules_t *rules,
                        void (*report)(uint32_t rule, uint32_t by, void *ctx), void *ctx);
