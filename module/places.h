// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The instances by place: the zone's name, and the position in its list of modules.
 *
 * It links each to the one that it replaces. Every function needs the registry's lock.
 */

#pragma once

#include "module/instance.h"

/*! Makes the instance the newest in its place, and sets its `older`. */
bool qfw_places_add(qfw_instance_t *instance);

void qfw_places_remove(qfw_instance_t *instance);

/*! Visits the newest instance of every place, until a visit returns false. Tells if none did. */
bool qfw_places_each(bool (*visit)(qfw_instance_t *instance, void *ctx), void *ctx);
