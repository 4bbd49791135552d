// SPDX-License-Identifier: GPL-3.0-or-later

/*! A block or a mitigation as it is logged. */

#pragma once

#include "lib/defence/config.h"

/*! The detector of a block that an operator has set. */
#define QFW_DETECTOR_MANUAL "manual"

typedef enum { QFW_BLOCK_WARNING, QFW_BLOCK_STARTED, QFW_BLOCK_ENDED } qfw_change_t;

/*! Whom a block is for: the sources in a network and range of ports, or the names under a suffix.
 */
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

typedef struct {
	qfw_change_t change;
	qfw_action_t action;
	uint8_t code; /*!< The action again, or a mitigation's level. */
	uint32_t duration;
	const char *detector; /*!< Static text. */
	char comment[QFW_COMMENT_SIZE];
	qfw_target_t target;
} qfw_notice_t;

/*! Writes the line, cutting a suffix short to fit `size`, which is at least 300. */
void qfw_notice_text(const qfw_notice_t *notice, bool dry_run, char *out, size_t size);
