// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/ledger.h"

#include "lib/dns/name.h"

qfw_ledger_entry_t *qfw_ledger_set(qfw_ledger_t *ledger, const qfw_target_t *target)
{
	uint64_t key[] = { target->net.addr.high, target->net.addr.low, target->net.length };
	uint64_t hash = target->is_suffix ? qfw_hash(&ledger->secret, target->suffix,
	                                             qfw_name_size(target->suffix)) :
	                                    qfw_hash(&ledger->secret, key, sizeof(key));
	return &ledger->entries[hash & (QFW_LEDGER_SIZE - QFW_LEDGER_WAYS)];
}

/*! A detector must not cut short what an operator has set, so the two are kept apart. */
static bool same_kind(const qfw_message_t *a, const qfw_message_t *b)
{
	const qfw_target_t *x = &a->target, *y = &b->target;
	return a->type == b->type &&
	       (a->type == QFW_MESSAGE_UNBLOCK ||
	        (qfw_message_is_manual(a) == qfw_message_is_manual(b) && x->port == y->port &&
	         x->port_bits == y->port_bits && x->unverified_only == y->unverified_only &&
	         x->unserved_only == y->unserved_only));
}

qfw_ledger_entry_t *qfw_ledger_find(qfw_ledger_t *ledger, const qfw_message_t *message,
                                    qfw_time_t now)
{
	QFW_LEDGER_EACH(entry, ledger, &message->target) {
		if (qfw_ledger_concerns(entry, &message->target, now) &&
		    same_kind(&entry->message, message)) {
			return entry;
		}
	}
	return NULL;
}

qfw_ledger_entry_t *qfw_ledger_outranks(qfw_ledger_t *ledger, const qfw_message_t *message,
                                        qfw_time_t now)
{
	QFW_LEDGER_EACH(entry, ledger, &message->target) {
		if (qfw_ledger_concerns(entry, &message->target, now) &&
		    entry->message.stamp >= message->stamp &&
		    (entry->message.type == QFW_MESSAGE_UNBLOCK ||
		     same_kind(&entry->message, message))) {
			return entry;
		}
	}
	return NULL;
}

void qfw_ledger_stamp(qfw_ledger_t *ledger, qfw_message_t *message, uint64_t wall_ms,
                      qfw_time_t now)
{
	uint64_t stamp = QFW_MAX(wall_ms, 1);
	QFW_LEDGER_EACH(entry, ledger, &message->target) {
		if (qfw_ledger_concerns(entry, &message->target, now)) {
			stamp = QFW_MAX(stamp, entry->message.stamp + 1);
		}
	}
	message->stamp = QFW_MIN(stamp, QFW_MAX_STAMP);
}

bool qfw_ledger_has_room(qfw_ledger_t *ledger, const qfw_target_t *target, qfw_time_t now)
{
	QFW_LEDGER_EACH(entry, ledger, target) {
		if (entry->end <= now) {
			return true;
		}
	}
	return false;
}

qfw_ledger_entry_t *qfw_ledger_put(qfw_ledger_t *ledger, const qfw_message_t *message, bool obeyed,
                                   qfw_time_t now)
{
	qfw_time_t until = now + message->seconds * QFW_SECOND;
	qfw_ledger_entry_t *place = qfw_ledger_set(ledger, &message->target);
	QFW_LEDGER_EACH(entry, ledger, &message->target) {
		// An unblock outlasts the blocks that it ends.
		if (message->type == QFW_MESSAGE_UNBLOCK &&
		    qfw_ledger_concerns(entry, &message->target, now) &&
		    entry->message.stamp <= message->stamp && (obeyed || !entry->is_own)) {
			until = QFW_MAX(until, entry->end);
			entry->end = 0;
		}
		place = entry->end < place->end ? entry : place;
	}
	place = qfw_ledger_find(ledger, message, now) ?: place;
	*place = (qfw_ledger_entry_t){ .end = until, .message = *message };
	return place;
}
