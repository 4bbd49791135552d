// SPDX-License-Identifier: GPL-3.0-or-later

/*! One entry of a list of addresses. */

#pragma once

#include "lib/base/text.h"
#include "lib/net/addr.h"

typedef struct {
	qfw_range_t range;
	bool is_bare; /*!< Written as one address, so a number could still make it a network. */
} qfw_list_entry_t;

/*! Reads an address, a network or a range. */
bool qfw_list_entry_parse(qfw_slice_t text, qfw_list_entry_t *entry, qfw_error_t *err);

/*! The same, also in quotes, or with the address in brackets. */
bool qfw_list_entry_unwrap(qfw_slice_t text, qfw_list_entry_t *entry, qfw_error_t *err);

/*! Reads an address with the last address, the prefix length or the netmask that goes with it. */
bool qfw_list_entry_join(qfw_slice_t first, qfw_slice_t second, qfw_list_entry_t *entry,
                         qfw_error_t *err);

/*! Tells if a text has the form of a prefix length or a netmask. */
bool qfw_list_is_length(qfw_slice_t text);

/*! Fails for a line of a hosts file, whose address is not what it lists. */
bool qfw_list_check_hosts(qfw_slice_t address, qfw_slice_t rest, qfw_error_t *err);
