// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A bit for each block of IPv4 addresses, set if a map has a value of interest in the block.
 *
 * A map of a million ranges does not fit in the processor's cache, but its prefilter does, and
 * for most addresses the prefilter alone gives the answer. Frozen; any thread may read it.
 */

#pragma once

#include "lib/net/map.h"

typedef struct {
	unsigned shift; /*!< The bits of an address that lie inside a block. */
	uint64_t words[];
} qfw_prefilter_t;

/*! Returns NULL without memory. Free it with qfw_table_free(). */
qfw_prefilter_t *qfw_prefilter_new(const qfw_map_t *map,
                                   bool (*interests)(uint32_t value, const void *ctx),
                                   const void *ctx);

/*! Tells if nothing in a network is of interest. False may also mean that it cannot tell. */
QFW_INLINE bool qfw_prefilter_rules_out(const qfw_prefilter_t *prefilter, qfw_net_t net)
{
	uint32_t block = (uint32_t)net.addr.low >> prefilter->shift;
	return qfw_addr_is_v4(net.addr) &&
	       (net.length == QFW_ADDR_BITS || net.length + prefilter->shift >= QFW_ADDR_BITS) &&
	       !(prefilter->words[block / 64] >> (block % 64) & 1);
}
