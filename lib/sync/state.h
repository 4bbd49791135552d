// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy with `sync` keeps from one reload to the next. */

#pragma once

#include "lib/base/cache.h"
#include "lib/defence/block_tables.h"
#include "lib/sync/ledger.h"
#include "lib/sync/link.h"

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
} qfw_sync_state_t;

typedef struct {
	const qfw_sync_config_t *config; /*!< NULL without `sync`, like the rest. */
	bool dry_run;
	qfw_block_tables_t tables; /*!< Workers read the remote blocks too. */
	qfw_sync_state_t *state;
	qfw_link_t *link;
	qfw_digest_t link_key;
} qfw_sync_t;

/*! Finds or makes the parts under `key`. Set `config`, `dry_run` and this server's own tables. */
bool qfw_sync_init(qfw_sync_t *sync, qfw_holder_t *holder, qfw_digest_t key,
                   const qfw_secret_t *secret);
