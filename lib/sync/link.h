// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A connection to NATS that never makes its owner wait.
 *
 * A thread of its own does all that can block, and the two meet only at bounded queues. The
 * thread has its own copy of the settings, so it can outlive the policy.
 */

#pragma once

#include "lib/sync/config.h"

#define QFW_MAX_MESSAGE 2048
#define QFW_LINK_QUEUE 1024U

typedef struct qfw_link qfw_link_t;

typedef struct {
	bool is_up;
	unsigned connections; /*!< How often it has come up. */
	bool is_muted;        /*!< The server does not let this user publish. */
	uint64_t oversized;
	uint64_t overflowed; /*!< Messages that came faster than they were taken. */
	qfw_error_t detail;  /*!< The server, or why there is none. Empty until one was tried. */
} qfw_link_status_t;

/*! Does not connect yet. */
qfw_link_t *qfw_link_new(const qfw_sync_config_t *sync);

/*! Gives the thread a moment to end, and leaves it to do so alone if a broker holds it up. */
void qfw_link_stop(qfw_link_t *link);

void qfw_link_free(void *object);

/*! Starts the thread, or replaces one that is stuck. A new one takes the caller's signal mask. */
qfw_link_status_t qfw_link_poll(qfw_link_t *link);

/*! Takes over a message from malloc(). Returns false if there is no room for it. */
bool qfw_link_send(qfw_link_t *link, char *message);

/*! Returns a message to free(), or NULL. */
char *qfw_link_receive(qfw_link_t *link);
