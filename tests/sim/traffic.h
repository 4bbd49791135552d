// SPDX-License-Identifier: GPL-3.0-or-later

/*! Who asks for what. */

#pragma once

#include "tests/sim/zones.h"

#define SIM_RESOLVERS 10000
/*! Names in use that only a wildcard answers. */
#define SIM_TENANTS 5000
#define SIM_FORGED 1000000

typedef enum {
	SIM_REAL,    /*!< A name in the zone, maybe one with no data. */
	SIM_TENANT,  /*!< A name in use under a wildcard. */
	SIM_MISSING, /*!< An honest mistake. */
	SIM_ATTACK,
	SIM_FORGERY, /*!< A real name, in the name of a bystander. */
	SIM_KINDS,
} sim_kind_t;

typedef struct {
	sim_kind_t kind;
	size_t zone;
	size_t tenant; /*!< For SIM_TENANT. */
	sim_name_t name;
	uint16_t qtype;
	qfw_addr_t source;
	bool verified;
} sim_question_t;

typedef struct {
	const sim_zones_t *zones;
	uint64_t random;
	qfw_addr_t *sources; /*!< The resolvers, the busiest first, then those that get forged. */
	size_t forged;       /*!< Queries from the latter so far. */
} sim_traffic_t;

void sim_traffic_init(sim_traffic_t *traffic, const sim_zones_t *zones, uint64_t seed);

void sim_traffic_clear(sim_traffic_t *traffic);

/*! Returns a number from 0 up to, but not including, 1. */
double sim_traffic_fraction(sim_traffic_t *traffic);

/*! Fills in a zeroed question. Its name has only the labels before the apex. */
typedef void sim_sender_f(sim_traffic_t *traffic, sim_question_t *question);

/*!
 * Zones, names and resolvers are popular by Zipf's law. 15% of the names are missing, half of them
 * never asked for again, and 10% are minimised. Under a wildcard, half the rest are tenants.
 */
sim_sender_f sim_send_ordinary;

/*! One real name. Each resolver caches it, so a crowd comes evenly from all of them. */
sim_sender_f sim_send_crowd;

/*! Random names in zone 0, over UDP, evenly from the resolvers that ordinary traffic uses. */
sim_sender_f sim_send_flood;

/*! The same below SIM_DEEP. */
sim_sender_f sim_send_deep_flood;

/*! A real name, from each of SIM_FORGED addresses in turn. */
sim_sender_f sim_send_forged;

/*! The same name, from SIM_OFFENDER. */
sim_sender_f sim_send_offender;

/*! In 10.0.0.0/8, where no other source lies. */
#define SIM_OFFENDER qfw_addr_v4(0x0a000001)
