// SPDX-License-Identifier: GPL-3.0-or-later

/*! Which addresses and ports are knotd's. The XDP program touches no packet to any other. */

#pragma once

#include "lib/base/array.h"
#include "lib/base/error.h"

/*! Zeroed, it has none. */
typedef struct {
	qfw_array_t sockets;   /*!< Of qfw_endpoint_t, some of which may be wildcards. */
	qfw_array_t in_kernel; /*!< What the map holds, sorted. */
} qfw_listeners_t;

/*! Takes the addresses of those descriptors that are UDP sockets in our network namespace. */
void qfw_listeners_set(qfw_listeners_t *listeners, const int *fds, size_t count);

/*! Brings the map "endpoints" in line with the sockets and with the host's present addresses. */
bool qfw_listeners_apply(qfw_listeners_t *listeners, int map, qfw_error_t *err);

void qfw_listeners_clear(qfw_listeners_t *listeners);
