// SPDX-License-Identifier: GPL-3.0-or-later

/*! Steps the `flood-defence` of every policy, and logs when an overload starts and ends. */

#pragma once

#include "module/shared/instance.h"

/*! For the service thread, often, with its lock. */
void qfw_overload_govern(const qfw_array_t *served, qfw_time_t now);
