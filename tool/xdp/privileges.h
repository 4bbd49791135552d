// SPDX-License-Identifier: GPL-3.0-or-later

/*! Giving up what the helper needs only at its start. */

#pragma once

#include <sys/socket.h>

#include "lib/base/error.h"

/*! Once the program is attached: keeps only what root needs to find knotd and become its user. */
bool qfw_privileges_reduce(qfw_error_t *err);

/*!
 * Before a byte from knotd is read: keeps nothing. Root becomes the user and group of knotd, so
 * that it can connect again, but knotd cannot look into the process or use its descriptors.
 */
bool qfw_privileges_drop(const struct ucred *knotd, qfw_error_t *err);
