// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The control socket: a line of JSON in, a line of JSON out, and the connection closes.
 *
 * Nothing here waits, so no client can hold up the service thread, which owns all of it.
 */

#pragma once

#include <poll.h>

#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/kernel/protocol.h"

#define QFW_SOCKET_CLIENTS 16
#define QFW_SOCKET_FDS (QFW_SOCKET_CLIENTS + 1)

typedef struct {
	const json_t *json;
	int connection;
	/*! The descriptors that came with it. To keep one, put -1 in its place. */
	int fds[QFW_XDP_FDS];
	size_t fd_count;
} qfw_request_t;

/*! Returns the reply. */
typedef json_t *qfw_handler_f(qfw_request_t *request);

/*! Listens at a path, unless it does already. A file left there by a crash is replaced. */
bool qfw_socket_listen(const char *path, qfw_error_t *err);

/*! Also removes the file. */
void qfw_socket_close(void);

/*! Fills in what to poll for. */
void qfw_socket_prepare(struct pollfd fds[QFW_SOCKET_FDS]);

/*! Acts on what the poll has found, and drops clients that have taken too long. */
void qfw_socket_serve(const struct pollfd fds[QFW_SOCKET_FDS], qfw_handler_f *handle,
                      qfw_time_t now);
