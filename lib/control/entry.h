// SPDX-License-Identifier: GPL-3.0-or-later

/*! The entry of a policy that has decided a query, and where it is written. */

#pragma once

#include "lib/base/json.h"
#include "lib/policy/policy.h"

/*! These return "option", "text", and for a policy file "file" and "line"; or NULL. */
json_t *qfw_entry_at(const qfw_policy_t *policy, const char *option, size_t index);
json_t *qfw_entry_of_country(const qfw_policy_t *policy, const char *option, qfw_country_t country);
json_t *qfw_entry_of_qtype(const qfw_policy_t *policy, const char *option, uint16_t qtype);

json_t *qfw_entry_of_asn(const qfw_policy_t *policy, const char *option, uint32_t asn);

/*! If the entry is in a list file, it has "sought" and "files" for qfw_entry_search() instead. */
json_t *qfw_entry_of_address(const qfw_policy_t *policy, const char *option, qfw_addr_t addr);

/*! The same for the entry of `deny-names` that covers a name. */
json_t *qfw_entry_of_name(const qfw_policy_t *policy, const knot_dname_t *name);
