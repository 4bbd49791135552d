// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What the XDP program must know of knotd itself, from the configuration in force.
 *
 * A commit can change all of it without loading any module, so the service thread reads it again
 * and again.
 */

#pragma once

#include "lib/base/array.h"
#include "lib/base/hash.h"
#include "lib/kernel/layout.h"
#include "module/knotd/module_list.h"

typedef struct {
	qfw_kernel_server_t reply;
	qfw_module_front_t front;
	qfw_array_t proxies; /*!< Of qfw_range_t: `proxy-allowlist`. */
	knotd_conf_t listen;
	qfw_digest_t digest; /*!< Of all that. */
} qfw_knotd_server_t;

/*! For the service thread. Clear the result in any case. */
bool qfw_knotd_server_read(qfw_knotd_server_t *server, qfw_error_t *err);

/*!
 * Finds a socket for each address at which knotd serves DNS over UDP, and returns how many.
 *
 * knotd binds them at its start only, so `listen` may name some that it does not have.
 */
size_t qfw_knotd_server_listeners(const qfw_knotd_server_t *server, int *fds, size_t room);

void qfw_knotd_server_clear(qfw_knotd_server_t *server);
