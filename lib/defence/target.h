// SPDX-License-Identifier: GPL-3.0-or-later

/*! Whom a block is for, and how people and other servers write that. */

#pragma once

#include "lib/base/json.h"
#include "lib/query/query.h"

/*! The sources in a network and range of ports, or the names under a suffix. */
typedef struct {
	qfw_net_t net;
	uint16_t port; /*!< The first. */
	uint8_t port_bits;
	bool unverified_only;
	bool is_suffix;
	bool unserved_only; /*!< For queries outside the served zones. */
	knot_dname_storage_t suffix;
} qfw_target_t;

static inline uint16_t qfw_target_last_port(const qfw_target_t *target)
{
	return (uint16_t)(target->port | UINT16_MAX >> target->port_bits);
}

/*! Tells if two are the same network or name, whatever their ports and scope. */
static inline bool qfw_target_same(const qfw_target_t *a, const qfw_target_t *b)
{
	if (a->is_suffix || b->is_suffix) {
		return a->is_suffix && b->is_suffix && knot_dname_is_equal(a->suffix, b->suffix);
	}
	return a->net.length == b->net.length && qfw_addr_equal(a->net.addr, b->net.addr);
}

/*! What a block that is set from outside can do. */
extern const knot_lookup_t qfw_block_actions[];

/*! Reads an address, a network or a name into a zeroed target. */
bool qfw_target_parse(const char *text, qfw_target_t *target, qfw_error_t *err);

/*!
 * The same for what a person has typed. Almost any text is a valid name, so this also fails for one
 * that was probably meant as something else, unless it ends in a dot.
 */
bool qfw_target_parse_typed(const char *text, qfw_target_t *target, qfw_error_t *err);

/*! Returns the network or the name. */
json_t *qfw_target_json(const qfw_target_t *target);
