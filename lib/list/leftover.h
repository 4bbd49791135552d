// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What a list has beside an entry: in further columns, after a ';', or in other JSON members.
 *
 * A remark can be skipped. More addresses, the end of a range or the size of a network cannot, as
 * the list would then cover less than its author meant.
 */

#pragma once

#include "lib/list/entry.h"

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

/*! Goes by the shape, since an address that is mistyped, padded or negated is data all the same. */
bool qfw_leftover_is_address(qfw_slice_t word);

/*! An export often has a network's netmask, its ends or its gateway in other columns. */
bool qfw_leftover_repeats(const qfw_list_entry_t *entry, qfw_slice_t text);

/*!
 * Tells if there is data in the rest of a line, which starts with a ';'.
 *
 * That starts a comment in Spamhaus's lists, but parts the columns of a spreadsheet, and ends the
 * statements of BIND and nginx. What follows it in those must not vanish.
 */
bool qfw_leftover_in_tail(const qfw_list_entry_t *entry, qfw_slice_t tail);
