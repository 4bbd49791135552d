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

#define QFW_SOCKET_CLIENTS 16
#define QFW_SOCKET_FDS (QFW_SOCKET_CLIENTS + 1)

/*! Returns the reply to a request from a connection. */
typedef json_t *qfw_handler_f(const json_t *request, int fd);

/*! Listens at a path, unless it does already. A file left there by a crash is replaced. */
bool qfw_socket_listen(const char *path, qfw_error_t *err);

/*! Also removes the file. */
void qfw_socket_close(void);

/*! Fills in what to poll for. */
void qfw_socket_prepare(struct pollfd fds[QFW_SOCKET_FDS]);

/*! Acts on what the poll has found, and drops clients that have taken too long. */
void qfw_socket_serve(const struct pollfd fds[QFW_SOCKET_FDS], qfw_handler_f *handle,
                      qfw_time_t now);
