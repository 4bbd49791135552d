// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The zones that are served, and their responses as knotd builds them.
 *
 * Zone N is zN.example, but zone 1 is z1.z0.example, a child of the one that floods aim at. All
 * hold the same hosts: hN, and every fifth as hN.eu.cdn, below two empty non-terminals.
 */

#pragma once

#include "lib/base/dict.h"
#include "lib/query/query.h"

#define SIM_HOSTS 2000
#define SIM_DEEP "\2eu\3cdn"
#define SIM_NAME_SIZE 64

/*! Labels in wire format, with no root label unless it is a whole name. */
typedef struct {
	size_t size;
	uint8_t wire[SIM_NAME_SIZE];
} sim_name_t;

typedef struct {
	sim_name_t apex;
	bool wildcard; /*!< Has an address for `*`, right below the apex. */
} sim_zone_t;

typedef struct {
	sim_zone_t *items;
	size_t count;
	qfw_dict_t nodes; /*!< By the labels before the apex. */
	qfw_arena_t arena;
	knot_pkt_t *query, *response;
	sim_name_t owner; /*!< Of the wildcard in the response. */
} sim_zones_t;

void sim_name_add(sim_name_t *name, const void *labels, size_t size);

/*! Appends a label of a letter and a number. */
void sim_name_add_number(sim_name_t *name, char letter, uint64_t number);

/*! Appends the labels of a host. */
void sim_name_add_host(sim_name_t *name, size_t host);

void sim_zones_init(sim_zones_t *zones, size_t count);

void sim_zones_clear(sim_zones_t *zones);

/*! Builds the query's packet. It lasts until the next call, like the response. */
const knot_pkt_t *sim_zones_ask(sim_zones_t *zones, const sim_name_t *name, uint16_t qtype);

/*! Answers that query. Hosts have A and AAAA records. */
qfw_response_t sim_zones_answer(sim_zones_t *zones, const sim_zone_t *zone, const sim_name_t *name,
                                uint16_t qtype);
