// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The instances by their entry in knot.conf: the zone's name, and the position in its list.
 *
 * It links each to the one that it replaces. Every function needs the loader's lock.
 */

#pragma once

#include "module/shared/instance.h"

/*! Makes the instance the newest of its entry, and sets its `older`. */
bool qfw_instance_index_add(qfw_instance_t *instance);

void qfw_instance_index_remove(qfw_instance_t *instance);

/*! Returns the newest instance of the first firewall in `global-module`, or NULL. */
qfw_instance_t *qfw_instance_index_first_global(void);

/*! Visits the newest instance of every entry, until a visit returns false. Tells if none did. */
bool qfw_instance_index_each(bool (*visit)(qfw_instance_t *instance, void *ctx), void *ctx);
