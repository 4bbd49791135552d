// SPDX-License-Identifier: GPL-3.0-or-later

/*! Shedding in overload, by the module's table of known sources and by its shares. */

#pragma once

#include "tool/xdp/program/maps.h"

/*!
 * Only knotd can tell a valid cookie from a made-up one. So many a second, on each processor, go up
 * to be checked though they were to be shed. Without a limit, such cookies would let a flood in.
 */
#define COOKIE_CHECKS 5000U

/*! Processors may lose each other's counts, as workers do. */
QFW_INLINE uint32_t count_query(uint32_t slot, uint32_t second)
{
	uint64_t *used = item_of(&usage, slot);
	if (used == NULL) {
		return 0;
	}
	uint64_t next = (*used >> 32 == second ? *used : (uint64_t)second << 32) + 1;
	*used = next;
	return (uint32_t)next;
}

QFW_INLINE qfw_standing_t standing_of(const packet_t *packet, const qfw_shedding_copy_t *shedding)
{
	uint64_t hash = qfw_trust_hash(&shedding->key, packet->source);
	uint64_t first = masked(qfw_trust_line(hash), QFW_TRUST_SLOTS - QFW_TRUST_WAYS);
	for (uint32_t way = 0; way < QFW_TRUST_WAYS; way++) {
		uint64_t word = shedding->words[first + way];
		if (qfw_trust_is_of(word, hash) && qfw_trust_is_known(word)) {
			return qfw_standing_of(word,
			                       count_query((uint32_t)first + way, shedding->second),
			                       shedding->bounds);
		}
	}
	return QFW_STANDING_UNKNOWN;
}

QFW_INLINE bool may_check_cookie(packet_t *packet, uint32_t second)
{
	if (packet->cookie_second != second) {
		packet->cookie_second = second;
		packet->cookies_passed = 0;
	}
	return packet->cookies_passed++ < COOKIE_CHECKS;
}

/*! Returns what overload asks for the query, which may be to allow it. */
SEPARATE int draw_shedding(packet_t *packet)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (packet == NULL || policy == NULL) {
		return QFW_ACTION_ALLOW;
	}
	const qfw_shedding_copy_t *shedding = &policy->shedding;
	packet->standing = standing_of(packet, shedding);
	qfw_action_t action =
		qfw_shares_action(shedding->shares[masked(packet->standing, QFW_STANDINGS - 1)],
	                          bpf_get_prandom_u32());
	bool goes_up = action != QFW_ACTION_ALLOW && packet->may_be_verified &&
	               may_check_cookie(packet, shedding->second);
	return goes_up ? QFW_ACTION_ALLOW : action;
}
