// SPDX-License-Identifier: GPL-3.0-or-later

/*! Queries to the rig's server, as DNS messages and as Ethernet frames. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*! Room for any message or frame. */
#define RIG_PACKET_MAX 128

typedef struct {
	uint32_t source; /*!< In host order, as are the port and the id. */
	uint16_t port;
	uint16_t id;
	uint64_t name; /*!< Any number. It picks a host of the zone, or spells the random name. */
	bool is_random_name;
	bool has_edns;
} rig_query_t;

/*! Both return the size. */
size_t rig_packet_message(const rig_query_t *query, uint8_t *out);
size_t rig_packet_frame(const rig_query_t *query, uint8_t *out);
