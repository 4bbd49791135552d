// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The module's one thread. It does what workers must not wait for, and runs for as long as any
 * instance is attached.
 *
 * Attaching and detaching need the loader's lock. The thread never waits for that lock, so
 * it goes on logging while a policy compiles.
 */

#pragma once

#include "module/shared/instance.h"

/*! `idle` is called on the thread after each of its rounds; the first instance's is kept. */
bool qfw_service_attach(qfw_instance_t *instance, void (*idle)(qfw_time_t now));

/*! qfw_offload_follow(), for the loader. The instance is attached, or NULL. */
void qfw_service_offload(qfw_instance_t *instance);

/*!
 * Gives every instance of a section another policy, and puts the ones that they had in `olds`.
 * `global` is as for the function above.
 */
void qfw_service_replace(qfw_instance_t *first, qfw_loaded_policy_t *loaded,
                         qfw_loaded_policy_t **olds, qfw_instance_t *global);

/*! Sets why a section's changed files are not in force, or with NULL that they are. */
void qfw_service_set_stale(qfw_section_t *section, const char *cause);

/*! Writes the instance's last lines and hands its counts on. The thread does not touch it
 * afterwards. */
void qfw_service_detach(qfw_instance_t *instance);
