// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/share/apply.h"

#include <stdio.h>

#include "lib/dns/name.h"

/*! The table holds one block for a target, and a detector's must not cut an operator's short. */
static bool is_outlasted(const qfw_state_t *state, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	qfw_message_t manual = entry->message;
	memcpy(manual.detector, QFW_DETECTOR_MANUAL, sizeof(QFW_DETECTOR_MANUAL));
	const qfw_ledger_entry_t *other =
		qfw_ledger_find(&state->fleet.books->ledger, &manual, now);
	return other != NULL && other->end > entry->end;
}

static void start(const qfw_state_t *state, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	const qfw_message_t *message = &entry->message;
	const qfw_target_t *target = &message->target;
	char comment[sizeof(message->origin) + sizeof(message->detector) +
	             sizeof(message->comment) + 8];
	(void)snprintf(comment, sizeof(comment), "%s on %s%s%s", message->detector, message->origin,
	               message->comment[0] != '\0' ? ": " : "", message->comment);
	qfw_sanction_t sanction = { QFW_DETECTOR_FLEET, comment, message->code,
		                    (uint32_t)((entry->end - now + QFW_SECOND / 2) / QFW_SECOND) };
	qfw_blocks_t *mitigations = state->defence.mitigations;
	if (message->type == QFW_MESSAGE_BLOCK && !is_outlasted(state, entry, now)) {
		state->fleet.blocks->has_names |= target->is_suffix;
		qfw_blocks_put(qfw_manual_table(state->fleet.blocks), target, &sanction,
		               message->code, now);
	} else if (message->type == QFW_MESSAGE_MITIGATION && mitigations != NULL) {
		// What a mitigation does is this server's choice, and its level only goes up.
		qfw_hit_t held = qfw_blocks_find_suffix(mitigations, target->suffix,
		                                        qfw_name_size(target->suffix),
		                                        target->unserved_only, now);
		sanction.action = state->defence.guard.config->prsd.sanction.action;
		qfw_blocks_put(mitigations, target, &sanction, QFW_MAX(message->code, held.code),
		               now);
	}
}

void qfw_share_rebuild(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now)
{
	(void)qfw_blocks_remove(qfw_manual_table(state->fleet.blocks), target, now);
	QFW_LEDGER_EACH(entry, &state->fleet.books->ledger, target) {
		if (state->fleet.config->consume && qfw_ledger_concerns(entry, target, now) &&
		    !entry->is_own) {
			start(state, entry, now);
		}
	}
}

/*! An unblock that comes late leaves alone what this server has blocked since. */
static bool has_own_block(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now)
{
	QFW_LEDGER_EACH(entry, &state->fleet.books->ledger, target) {
		if (qfw_ledger_concerns(entry, target, now) && entry->is_own) {
			return true;
		}
	}
	return false;
}

void qfw_share_apply(const qfw_state_t *state, const qfw_ledger_entry_t *entry, qfw_time_t now)
{
	const qfw_message_t *message = &entry->message;
	const qfw_target_t *target = &message->target;
	qfw_blocks_t *manual = qfw_manual_table(state->manual);
	if (message->type == QFW_MESSAGE_UNBLOCK) {
		if (!has_own_block(state, target, now)) {
			(void)qfw_state_unblock(state, target, now);
		}
		qfw_share_rebuild(state, target, now);
	} else if (message->type == QFW_MESSAGE_BLOCK && qfw_message_is_manual(message)) {
		// As on one server, an operator's block replaces the one before it.
		if (manual != NULL) {
			(void)qfw_blocks_remove(manual, target, now);
		}
		qfw_share_rebuild(state, target, now);
	} else {
		start(state, entry, now);
	}
}
