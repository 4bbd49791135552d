// SPDX-License-Identifier: GPL-3.0-or-later

/*! The stages that go by tables of sources and names: blocks, and the zones with their own policy.
 */

#pragma once

#include "tool/xdp/program/lookup.h"
#include "tool/xdp/program/message.h"

/*! These stand for the zones and for `deny-names`, beside the tables of blocks. */
enum { ZONES = QFW_KERNEL_BLOCK_TABLES, NAMES };

QFW_INLINE const qfw_blocks_copy_t *blocks_of(uint32_t table)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	uint64_t index = masked(table, 3);
	return policy != NULL && index < QFW_KERNEL_BLOCK_TABLES ? &policy->blocks[index] : NULL;
}

QFW_INLINE bool stops(uint32_t action, bool verified)
{
	return action != QFW_ACTION_ALLOW && (action != QFW_ACTION_TRUNCATE || !verified);
}

/*! Returns the action of a key's block. */
SEPARATE int find_block(uint32_t table, uint64_t hash, int verified, uint64_t now)
{
	const qfw_blocks_copy_t *blocks = blocks_of(table);
	if (blocks == NULL) {
		return QFW_ACTION_ALLOW;
	}
	const uint64_t *line = &blocks->words[masked(hash & (blocks->capacity - QFW_BLOCK_WAYS),
	                                             QFW_BLOCK_WORDS - QFW_BLOCK_WAYS)];
	qfw_hit_t hit = { 0 };
	for (unsigned way = 0; way < QFW_BLOCK_WAYS; way++) {
		hit = qfw_block_weigh(hit, line[way], hash, verified, now);
	}
	return hit.code;
}

SEPARATE int find_shape(const packet_t *packet, uint32_t table, uint32_t place, int verified)
{
	const qfw_blocks_copy_t *blocks = blocks_of(table);
	if (packet == NULL || blocks == NULL) {
		return QFW_ACTION_ALLOW;
	}
	unsigned shape = blocks->shapes[masked(place, QFW_BLOCK_SHAPES - 1)];
	if (!qfw_block_shape_fits(shape, packet->source)) {
		return QFW_ACTION_ALLOW;
	}
	return find_block(table,
	                  qfw_block_hash_source(&blocks->key, packet->source, packet->port, shape),
	                  verified, packet->now);
}

/*! Returns the action of the suffix that starts at an offset, if a label does. */
SEPARATE int find_suffix(const packet_t *packet, uint32_t table, uint32_t offset, uint64_t state,
                         int verified)
{
	if (packet == NULL || !(packet->label_starts[masked(offset / 64, 3)] >> offset % 64 & 1)) {
		return QFW_ACTION_ALLOW;
	}
	if (table == ZONES) {
		return is_zone(qfw_mix(state)) ? QFW_ACTION_REFUSE : QFW_ACTION_ALLOW;
	}
	if (table == NAMES) {
		return is_denied_name(qfw_mix(state)) ? QFW_ACTION_REFUSE : QFW_ACTION_ALLOW;
	}
	// As in the module, a block for names outside the served zones is not looked at here.
	int action = find_block(table, qfw_mix(state), true, packet->now);
	return stops((uint32_t)action, verified) ? action : QFW_ACTION_ALLOW;
}

/*! Returns the action of the longest suffix that stops the query. */
SEPARATE int find_name(packet_t *packet, const qfw_mix_key_t *key, uint32_t table, int verified)
{
	if (packet == NULL || key == NULL) {
		return QFW_ACTION_ALLOW;
	}
	volatile uint8_t *found = &packet->action;
	*found = QFW_ACTION_ALLOW;
	uint64_t state = 0;
	for (uint32_t done = 1; done <= LONGEST_NAME && done <= packet->name_size; done++) {
		uint32_t offset = packet->name_size - done;
		uint32_t byte = *at(packet, name_offset(packet) + offset);
		// Lower case, without a branch for the verifier to follow.
		byte |= (('A' - 1 - byte) & (byte - 'Z' - 1)) >> 31 << 5;
		state = qfw_mix_byte(key, state, (uint8_t)byte);
		int action = find_suffix(packet, table, offset, state, verified);
		if (action != QFW_ACTION_ALLOW) {
			*found = (uint8_t)action;
		}
	}
	return *found;
}

/*! Like qfw_manual_judge(). */
SEPARATE int judge_table(packet_t *packet, uint32_t table, int verified)
{
	const qfw_blocks_copy_t *blocks = blocks_of(table);
	if (packet == NULL || blocks == NULL) {
		return QFW_ACTION_ALLOW;
	}
	for (uint32_t place = 0; place < QFW_BLOCK_SHAPES && place < blocks->shape_count; place++) {
		int action = find_shape(packet, table, place, verified);
		if (stops((uint32_t)action, verified)) {
			return action;
		}
	}
	return blocks->has_names ? find_name(packet, &blocks->key, table, verified) :
	                           QFW_ACTION_ALLOW;
}

/*! Returns the action of the blocks that stop the query. `value` is its source's. */
QFW_INLINE int judge_blocks(packet_t *packet, const qfw_kernel_policy_t *policy, uint32_t value,
                            bool verified)
{
	int action = policy->blocks[QFW_KERNEL_MANUAL].capacity > 0 ?
	                     judge_table(packet, QFW_KERNEL_MANUAL, verified) :
	                     QFW_ACTION_ALLOW;
	if (action != QFW_ACTION_ALLOW || (value & QFW_SOURCE_EXCLUDED)) {
		return action;
	}
	// Like qfw_defence_judge_behind(): the harder wins, and the shared one among equals.
#pragma unroll
	for (uint32_t table = QFW_KERNEL_FLEET; table <= QFW_KERNEL_DETECTED; table++) {
		if (policy->blocks[table].capacity > 0) {
			int found = judge_table(packet, table, verified);
			action = qfw_block_severity((unsigned)found) >
			                         qfw_block_severity((unsigned)action) ?
			                 found :
			                 action;
		}
	}
	return action;
}

QFW_INLINE bool may_have_own_policy(packet_t *packet, const qfw_kernel_policy_t *policy)
{
	return policy->has_zones &&
	       find_name(packet, &policy->zone_key, ZONES, false) != QFW_ACTION_ALLOW;
}
