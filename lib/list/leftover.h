// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What a list has beside an entry: in further columns, after a ';', or in other JSON members.
 *
 * A remark can be skipped. More addresses, the end of a range or the size of a network cannot, as
 * the list would then cover less than its author meant.
 */

#pragma once

#include "lib/base/text.h"
#include "lib/net/addr.h"

typedef struct {
	qfw_range_t range;
	bool is_bare; /*!< Written as one address, so a number could still make it a network. */
} qfw_list_entry_t;

/*! Reads an address, a network or a range. */
bool qfw_list_entry_parse(qfw_slice_t text, qfw_list_entry_t *entry, qfw_error_t *err);

/*! Tells if a number could be the prefix length or the size of a network that starts there. */
bool qfw_leftover_is_extent(const qfw_list_entry_t *entry, uint64_t number);

/*! How likely a text is to be a column or a member, and not a comment. */
typedef enum {
	QFW_LEFTOVER_PROSE,     /*!< It is data if it holds nothing else. */
	QFW_LEFTOVER_CELL,      /*!< Or data and one word. */
	QFW_LEFTOVER_COLUMN,    /*!< Or data and any text. */
	QFW_LEFTOVER_STATEMENT, /*!< Or a keyword and an address. */
} qfw_leftover_t;

/*! Tells if a text holds addresses or a size that the entry lacks. `entry` may be NULL. */
bool qfw_leftover_is_data(const qfw_list_entry_t *entry, qfw_slice_t text, qfw_leftover_t kind);
