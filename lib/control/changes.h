// SPDX-License-Identifier: GPL-3.0-or-later

/*! What differs between two versions of a policy. */

#pragma once

#include "lib/control/snapshot.h"

/*! Returns the snapshot that the audit trail keeps of a policy. */
json_t *qfw_audit_state(const qfw_policy_t *policy);

/*!
 * Returns an array with "key", "before" and "after" for each option that differs between two such
 * snapshots, and "owner_uid" if it comes from a file.
 *
 * If `old`, the policy of the first snapshot, is at hand, a long list or a list file also gets
 * its first differences, as "added" and "removed".
 */
json_t *qfw_changes(const json_t *before, const json_t *after, const qfw_policy_t *old,
                    const qfw_policy_t *new);
