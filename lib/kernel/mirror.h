// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Writing a policy into the memory of an XDP program, which may be reading it all the while.
 *
 * Each write but that of blocks and of one more zone pauses the program: it passes every packet up
 * until qfw_mirror_resume(). One thread at a time uses a mirror.
 */

#pragma once

#include "lib/kernel/layout.h"
#include "lib/policy/state.h"

/*! Set the first three members and zero the rest. Nothing is ever read back to be relied on. */
typedef struct {
	qfw_kernel_policy_t *shared;
	uint64_t *arena;
	size_t arena_words;

	size_t used; /*!< Words of the arena. It counts on past the end, to tell what is needed. */
	size_t used_by_policy;
	uint32_t revision;
	bool is_deciding;

	qfw_mix_key_t zone_key;
	size_t zones;
	size_t zone_slots;

	struct {
		const qfw_blocks_t *table;
		unsigned changes;
	} copied[QFW_KERNEL_BLOCK_TABLES];
	qfw_shedding_mark_t shedding;
} qfw_mirror_t;

void qfw_mirror_pause(qfw_mirror_t *mirror);

/*! Fails if what was written has not fitted, and then the program stays paused. */
bool qfw_mirror_resume(qfw_mirror_t *mirror, qfw_error_t *err);

/*! `sources` is from qfw_kernel_sources(). The server has to be written again afterwards. */
void qfw_mirror_write_policy(qfw_mirror_t *mirror, const qfw_policy_t *policy,
                             const qfw_map_t *sources);

/*! Also forgets all zones, and makes room for so many. `proxies` may be NULL. */
void qfw_mirror_write_server(qfw_mirror_t *mirror, const qfw_kernel_server_t *server,
                             const qfw_map_t *proxies, size_t zone_count, uint64_t seed);

/*! Has the program pass up all names in a zone. Fails if its part of the table is full. */
bool qfw_mirror_add_zone(qfw_mirror_t *mirror, const knot_dname_t *zone);

/*! Copies what traffic and commands have changed since the last call, and beats. Call it often. */
void qfw_mirror_refresh(qfw_mirror_t *mirror, const qfw_state_t *state, qfw_time_t now);
