// SPDX-License-Identifier: GPL-3.0-or-later

/*! The requests of the `qfirewall` command. */

#pragma once

#include "module/service/socket.h"
#include "module/shared/instance.h"

/*!
 * Returns the reply, which has "failure" if there is one.
 *
 * `served` has an instance of each section. Needs the service's lock, on its thread.
 */
json_t *qfw_commands_run(const qfw_array_t *served, qfw_request_t *request);
