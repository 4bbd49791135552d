// SPDX-License-Identifier: GPL-3.0-or-later

/*! Putting another server's word into force. */

#pragma once

#include "lib/sync/state.h"

/*! The detector of a block that came from another server. */
#define QFW_DETECTOR_FLEET "fleet"

/*! For an entry that has just been made. */
void qfw_sync_apply(const qfw_sync_t *sync, const qfw_ledger_entry_t *entry, qfw_time_t now);

/*! Brings the other servers' blocks of a target in line with the ledger. */
void qfw_sync_rebuild(const qfw_sync_t *sync, const qfw_target_t *target, qfw_time_t now);
