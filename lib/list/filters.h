// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The configuration of other filters: ipset, nftables, iptables, pf, nginx, Apache and the like.
 *
 * Only statements that list addresses, or refuse all that comes from them, are understood. Any
 * other may narrow or reverse the rest, and is left for the caller to refuse.
 */

#pragma once

#include "lib/list/reading.h"

/*! Zeroed, it is at the start of a file. */
typedef struct {
	size_t depth;        /*!< How many blocks are open. */
	const char *opening; /*!< Of the outermost. */
	size_t form;         /*!< The hint for qfw_statement_match(). */
	bool has_read;
	qfw_slice_t set;     /*!< The name of the set that is being filled. */
	qfw_slice_t sets[2]; /*!< Those that have given IPv6 and IPv4 entries. */
} qfw_filters_t;

/*! Reads the statements of a line, and moves `*next` on if one goes over further lines. */
qfw_line_result_t qfw_filters_read(qfw_filters_t *filters, qfw_list_reading_t *reading,
                                   qfw_slice_t line, const char **next);

/*! Sets the error for a line that is no entry and no known statement. Returns false. */
bool qfw_filters_refuse(qfw_list_reading_t *reading, qfw_slice_t line);

/*! Fails if the file is cut off. */
bool qfw_filters_finish(const qfw_filters_t *filters, qfw_list_reading_t *reading);
