// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/apply.h"

#include <stdio.h>

#include "lib/dns/name.h"

/*! The table holds one block for a target and action, and a detector's must not cut an operator's
 * short. */
static bool is_outlasted(const qfw_sync_t *sync, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	qfw_message_t manual = entry->message;
	memcpy(manual.detector, QFW_DETECTOR_MANUAL, sizeof(QFW_DETECTOR_MANUAL));
	const qfw_ledger_entry_t *other = qfw_ledger_find(&sync->state->ledger, &manual, now);
	return other != NULL && other->end > entry->end;
}

static void start(const qfw_sync_t *sync, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	const qfw_message_t *message = &entry->message;
	const qfw_target_t *target = &message->target;
	char comment[sizeof(message->origin) + sizeof(message->detector) +
	             sizeof(message->comment) + 8];
	(void)snprintf(comment, sizeof(comment), "%s on %s%s%s", message->detector, message->origin,
	               message->comment[0] != '\0' ? ": " : "", message->comment);
	qfw_block_spec_t spec = {
		.type = QFW_DETECTOR_FLEET,
		.comment = comment,
		.action = message->code,
		.duration = (uint32_t)((entry->end - now + QFW_SECOND / 2) / QFW_SECOND),
	};
	qfw_blocks_t *mitigations = sync->tables.defence->mitigations;
	if (message->type == QFW_MESSAGE_BLOCK && !is_outlasted(sync, entry, now)) {
		sync->tables.remote->has_names |= target->is_suffix;
		qfw_blocks_put(qfw_manual_table(sync->tables.remote), target, &spec, message->code,
		               now);
	} else if (message->type == QFW_MESSAGE_MITIGATION && mitigations != NULL) {
		// What a mitigation does is this server's choice, and its level only goes up.
		qfw_hit_t held = qfw_blocks_find_suffix(mitigations, target->suffix,
		                                        qfw_name_size(target->suffix),
		                                        target->unserved_only, now);
		spec.action = sync->tables.defence->guard.config->prsd.spec.action;
		qfw_blocks_put(mitigations, target, &spec, QFW_MAX(message->code, held.code), now);
	}
}

void qfw_sync_rebuild(const qfw_sync_t *sync, const qfw_target_t *target, qfw_time_t now)
{
	(void)qfw_blocks_remove(qfw_manual_table(sync->tables.remote), target, now);
	QFW_LEDGER_EACH(entry, &sync->state->ledger, target) {
		if (sync->config->consume && qfw_ledger_concerns(entry, target, now) &&
		    !entry->is_own) {
			start(sync, entry, now);
		}
	}
}

/*! An unblock that comes late leaves alone what this server has blocked since. */
static bool has_own_block(const qfw_sync_t *sync, const qfw_target_t *target, qfw_time_t now)
{
	QFW_LEDGER_EACH(entry, &sync->state->ledger, target) {
		if (qfw_ledger_concerns(entry, target, now) && entry->is_own) {
			return true;
		}
	}
	return false;
}

void qfw_sync_apply(const qfw_sync_t *sync, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	const qfw_message_t *message = &entry->message;
	const qfw_target_t *target = &message->target;
	qfw_blocks_t *manual = qfw_manual_table(sync->tables.manual);
	if (message->type == QFW_MESSAGE_UNBLOCK) {
		if (!has_own_block(sync, target, now)) {
			(void)qfw_block_tables_unblock(sync->tables, target, now);
		}
		qfw_sync_rebuild(sync, target, now);
	} else if (message->type == QFW_MESSAGE_BLOCK && qfw_message_is_manual(message)) {
		// As on one server, an operator's block replaces the one before it.
		if (manual != NULL) {
			(void)qfw_blocks_remove(manual, target, now);
		}
		qfw_sync_rebuild(sync, target, now);
	} else {
		start(sync, entry, now);
	}
}
