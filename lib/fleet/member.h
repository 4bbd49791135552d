// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy with `sync` keeps from one reload to the next. */

#pragma once

#include "lib/base/cache.h"
#include "lib/defence/manual.h"
#include "lib/fleet/ledger.h"
#include "lib/fleet/link.h"

/*! It belongs to the thread that polls the blocks. */
typedef struct {
	qfw_ledger_t ledger;
	char origin[QFW_ORIGIN_SIZE];
	uint64_t draws;
	qfw_time_t next_due; /*!< No entry is due before. */
	qfw_time_t next_tick;
	qfw_time_t next_hello; /*!< After messages were lost. */
	qfw_time_t next_answer;
	bool was_asked;
	bool must_ask;
	bool told_of_outage;
	qfw_digest_t link_key; /*!< Which link the status is of. */
	qfw_link_status_t status;
	uint64_t sent, received, malformed, oversized, overflowed;
	uint64_t told_dropped;
	qfw_error_t complaint; /*!< About the latest that was dropped. */
} qfw_books_t;

typedef struct {
	const qfw_sync_t *config; /*!< NULL without `sync`, like the rest. */
	bool dry_run;
	qfw_manual_t *blocks; /*!< Those of other servers. Workers read them. */
	qfw_books_t *books;
	qfw_link_t *link;
	qfw_digest_t link_key;
} qfw_member_t;

/*! Finds or makes the parts under `key`. Set the first two members. */
bool qfw_member_init(qfw_member_t *member, qfw_holder_t *holder, qfw_digest_t key,
                     const qfw_secret_t *secret);
