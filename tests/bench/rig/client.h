// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The real client: it makes queries for the sender's stream, and counts their replies.
 *
 * It never waits, so it does not disturb the stream. A failure ends the program.
 */

#pragma once

#include "tests/bench/rig/packet.h"

/*! A query's id is its number. */
#define RIG_CLIENT_MAX_QUERIES 65536

typedef struct rig_client rig_client_t;

typedef struct {
	unsigned asked;
	unsigned answered; /*!< With NOERROR and whole, over UDP or TCP. */
	unsigned truncated;
} rig_counts_t;

/*! With retries, a truncated reply is followed by the same query over TCP. */
rig_client_t *rig_client_new(uint32_t address, bool has_edns, bool retries);

void rig_client_free(rig_client_t *client);

/*! Returns false once the client has no id left. */
bool rig_client_next(rig_client_t *client, rig_query_t *query);

/*! Takes the replies that have come. */
void rig_client_poll(rig_client_t *client);

/*! Leaves out the first skip queries. */
rig_counts_t rig_client_counts(const rig_client_t *client, unsigned skip);
