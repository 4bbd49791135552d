// SPDX-License-Identifier: GPL-3.0-or-later

/*! The audit trail: a log line for each change, and a record in the policy's `audit-file`. */

#pragma once

#include "lib/control/block_commands.h"
#include "module/shared/instance.h"

/*!
 * Records what differs in a policy that has just been compiled. `old` is NULL for the first.
 * `cause` stands for who has changed it, unless that is NULL for a load.
 *
 * Returns the record of the policy's latest change, or NULL if that is still the old policy's.
 * This and the next two need the loader's lock.
 */
json_t *qfw_audit_policy(knotd_mod_t *mod, const char *id, const qfw_policy_t *old,
                         const qfw_policy_t *new, const char *cause);

/*! Records that a running server has given an entry of a module list another policy. */
void qfw_audit_load(const qfw_instance_t *instance);

/*! Records that it has removed the entry. */
void qfw_audit_unload(const qfw_instance_t *instance);

/*! Records a manual block, or its end if `spec` is NULL. */
void qfw_audit_block(const qfw_instance_t *instance, const json_t *who, const qfw_target_t *target,
                     const qfw_block_spec_t *spec);
