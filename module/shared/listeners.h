// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Copies of knotd's UDP sockets, for replies that are sent after the worker has moved on.
 *
 * knotd closes its own before it unloads a module, and the number may then stand for anything.
 */

#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "module/knotd/api.h"

typedef struct qfw_listeners qfw_listeners_t;

/*! The way back to a client. */
typedef struct {
	int socket;
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} client, local; /*!< The latter has no family unless the socket is a wildcard's. */
} qfw_return_path_t;

qfw_listeners_t *qfw_listeners_new(void);

void qfw_listeners_free(qfw_listeners_t *listeners);

/*!
 * For a worker: returns false if the query can be answered only by knotd itself. The first query on
 * each socket costs two system calls.
 */
bool qfw_listeners_find_path(qfw_listeners_t *listeners, knotd_qdata_t *qdata,
                             qfw_return_path_t *path);

/*! Never waits. A reply that the socket has no room for is lost, as knotd's own would be. */
void qfw_return_path_send(const qfw_return_path_t *path, const void *reply, size_t size);
