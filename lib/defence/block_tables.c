// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/block_tables.h"

#include "lib/dns/name.h"

size_t qfw_block_tables_list(qfw_block_tables_t tables, qfw_blocks_t *list[QFW_BLOCK_TABLES])
{
	qfw_blocks_t *all[QFW_BLOCK_TABLES] = {
		tables.defence->mitigations,
		tables.defence->guard.blocks,
		tables.manual != NULL ? qfw_manual_table(tables.manual) : NULL,
		tables.remote != NULL ? qfw_manual_table(tables.remote) : NULL,
	};
	size_t count = 0;
	for (size_t i = 0; i < QFW_BLOCK_TABLES; i++) {
		if (all[i] != NULL) {
			list[count++] = all[i];
		}
	}
	return count;
}

size_t qfw_block_tables_unblock(qfw_block_tables_t tables, const qfw_target_t *target,
                                qfw_time_t now)
{
	size_t count = 0;
	qfw_blocks_t *list[QFW_BLOCK_TABLES];
	for (size_t i = qfw_block_tables_list(tables, list); i-- > 0;) {
		count += qfw_blocks_remove(list[i], target, now);
	}
	// Or the next query would start the mitigation again, on the old evidence.
	qfw_prsd_stats_t *stats = tables.defence->prsd_stats;
	if (target->is_suffix && stats != NULL) {
		uint64_t hash =
			qfw_prsd_stats_hash(stats, target->suffix, qfw_name_size(target->suffix));
		qfw_prsd_stats_reset(stats,
		                     qfw_prsd_stats_record(stats, hash, qfw_moment(now, 1), false));
	}
	return count;
}
