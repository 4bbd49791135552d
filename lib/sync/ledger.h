// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The latest word on each target, in fixed memory. It belongs to one thread.
 *
 * The higher stamp wins, so copies can come late, twice or out of order. An unblock is kept
 * like a block, to turn the copies of what it has ended away.
 */

#pragma once

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/sync/message.h"

#define QFW_LEDGER_SIZE 16384U
#define QFW_LEDGER_WAYS 16U

typedef struct {
	qfw_time_t end; /*!< The entry is free from then on. */
	qfw_time_t due; /*!< When to send it, or 0. */
	bool is_own;
	qfw_message_t message;
} qfw_ledger_entry_t;

typedef struct {
	qfw_secret_t secret;
	qfw_ledger_entry_t entries[QFW_LEDGER_SIZE];
} qfw_ledger_t;

/*! Returns the first of the QFW_LEDGER_WAYS entries that can be about a network or name. */
qfw_ledger_entry_t *qfw_ledger_set(qfw_ledger_t *ledger, const qfw_target_t *target);

#define QFW_LEDGER_EACH(entry, ledger, target)                                                     \
	for (qfw_ledger_entry_t * (entry) = qfw_ledger_set(ledger, target),                        \
	                          *end = (entry) + QFW_LEDGER_WAYS;                                \
	     (entry) < end; (entry)++)

/*! Tells if an entry is live and about the same network or name, whatever the ports and scope. */
static inline bool qfw_ledger_concerns(const qfw_ledger_entry_t *entry, const qfw_target_t *target,
                                       qfw_time_t now)
{
	return entry->end > now && qfw_target_same(&entry->message.target, target);
}

/*! Returns the entry that a message would replace, or NULL. */
qfw_ledger_entry_t *qfw_ledger_find(qfw_ledger_t *ledger, const qfw_message_t *message,
                                    qfw_time_t now);

/*! Returns the entry that makes a message old news, or NULL. */
qfw_ledger_entry_t *qfw_ledger_outranks(qfw_ledger_t *ledger, const qfw_message_t *message,
                                        qfw_time_t now);

/*! Stamps a message of this server's: at least `wall_ms`, and after all that is known of its
 * target. */
void qfw_ledger_stamp(qfw_ledger_t *ledger, qfw_message_t *message, uint64_t wall_ms,
                      qfw_time_t now);

/*!
 * Enters a message that nothing outranks. In a full set the entry nearest its end makes way.
 *
 * An unblock that is not `obeyed` leaves this server's own entries.
 */
qfw_ledger_entry_t *qfw_ledger_put(qfw_ledger_t *ledger, const qfw_message_t *message, bool obeyed,
                                   qfw_time_t now);

/*! Tells if an entry about the target would push none out. */
bool qfw_ledger_has_room(qfw_ledger_t *ledger, const qfw_target_t *target, qfw_time_t now);
