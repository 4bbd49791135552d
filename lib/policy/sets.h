// SPDX-License-Identifier: GPL-3.0-or-later

/*! Compiling a policy's lists: its own entries, its files and the named lists, into tables. */

#pragma once

#include "lib/policy/policy.h"

/*! Makes the sets of the options, and adds the named lists to the subnets of views and of
 * `defence`. */
bool qfw_sets_compile(qfw_policy_t *policy, qfw_error_t *err);

/*! For rules: returns the table of "@NAME". `policy` is the policy. */
const qfw_list_t *qfw_sets_find(void *policy, const char *reference, qfw_list_form_t form,
                                qfw_error_t *err);

/*! After the rules: warns of the named lists that nothing uses. */
bool qfw_sets_finish(qfw_policy_t *policy, qfw_error_t *err);
