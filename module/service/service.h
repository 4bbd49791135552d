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

/*! `idle` is called on the thread once a second; the first instance's is kept. */
bool qfw_service_attach(qfw_instance_t *instance, void (*idle)(qfw_time_t now));

/*! qfw_offload_follow(), for the loader. The instance is attached, or NULL. */
void qfw_service_offload(qfw_instance_t *instance);

/*! Writes the instance's last lines. The thread does not touch it afterwards. */
void qfw_service_detach(qfw_instance_t *instance);
