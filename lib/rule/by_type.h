// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a list of rules does to a query, as far as its type alone tells. */

#pragma once

#include "lib/rule/rules.h"

/*! Tells if no rule can match, log or fault for any query of the type. False may mean unknown. */
bool qfw_rules_spare_type(const qfw_rules_t *rules, uint16_t qtype);
