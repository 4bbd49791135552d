// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Telling which of an option's lists holds an address or a name.
 *
 * Queries are judged by one table of all its lists. To count the hits of each, all but the longest
 * get a table of their own, which is read only after a hit.
 */

#pragma once

#include "lib/policy/policy.h"

/*! An option with more has one portion, for all of them. */
#define QFW_MAX_PORTIONS 16

/*! Call it after the option's table has loaded. Its files are the inputs from `first_input` on. */
bool qfw_portions_compile(qfw_policy_t *policy, const char *option, qfw_list_form_t form,
                          size_t first_input, qfw_array_t *portions, qfw_error_t *err);

/*! These return the index of the shortest portion that holds what the whole option does. */
size_t qfw_portions_find_address(const qfw_array_t *portions, qfw_addr_t addr);
size_t qfw_portions_find_name(const qfw_array_t *portions, const knot_dname_t *name);
