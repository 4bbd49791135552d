// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/manual.h"

#include <stdlib.h>

#include "lib/dns/name.h"

const char qfw_restored_block[] = QFW_DETECTOR_MANUAL;

qfw_manual_t *qfw_manual_new(const qfw_secret_t *secret)
{
	qfw_manual_t *manual = calloc(1, sizeof(*manual));
	if (manual != NULL) {
		manual->secret = *secret;
	}
	return manual;
}

void qfw_manual_free(void *object)
{
	qfw_manual_t *manual = object;
	qfw_blocks_free(manual->table);
	free(manual);
}

qfw_blocks_t *qfw_manual_open(qfw_manual_t *manual)
{
	if (manual->table == NULL) {
		manual->table = qfw_blocks_new(QFW_MANUAL_CAPACITY, &manual->secret);
	}
	return manual->table;
}

bool qfw_manual_add(qfw_manual_t *manual, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    qfw_time_t now, qfw_error_t *err)
{
	qfw_blocks_t *table = qfw_manual_open(manual);
	if (table == NULL) {
		return qfw_fail_memory(err);
	}
	manual->has_names |= target->is_suffix;
	if (qfw_blocks_remove(table, target, now) == 0 &&
	    qfw_blocks_count(table) >= QFW_MAX_MANUAL_BLOCKS) {
		return qfw_fail(err, "over the limit of %d manual blocks, use deny-sources-file",
		                QFW_MAX_MANUAL_BLOCKS);
	}
	qfw_blocks_put(table, target, spec, (uint8_t)spec->action, now);
	return qfw_blocks_has(table, target, now) ||
	       qfw_fail(err, "over the limit of %u different prefix lengths", QFW_BLOCK_SHAPES);
}

QFW_NOINLINE bool qfw_manual_judge(const qfw_manual_t *manual, const qfw_query_t *query,
                                   qfw_time_t now, qfw_verdict_t *verdict)
{
	const qfw_blocks_t *table = qfw_manual_table(manual);
	qfw_action_t action = qfw_blocks_find_source(table, query, now).code;
	const knot_dname_t *name = query->name;
	size_t size = manual->has_names && qfw_blocks_any(table) ? qfw_name_size(name) : 0;
	for (; size > 0 && !qfw_action_stops(action, query);
	     size -= *name + 1U, name += *name + 1) {
		action = qfw_blocks_find_suffix(table, name, size, false, now).code;
	}
	return qfw_verdict_apply(verdict, query, action, QFW_REASON_DYNAMIC_BLOCK);
}
