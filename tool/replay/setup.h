// SPDX-License-Identifier: GPL-3.0-or-later

/*! The policies to replay, and which of them judge each zone. */

#pragma once

#include "lib/base/dict.h"
#include "lib/policy/policy.h"

typedef struct {
	const char *id; /*!< NULL for a policy file. */
	qfw_policy_t *policy;
} qfw_firewall_t;

/*! The firewalls that judge a query, in their order. */
typedef struct {
	const uint32_t *firewalls;
	size_t count;
} qfw_chain_t;

typedef struct {
	const knot_dname_t *name; /*!< NULL stands for all names outside the zones. */
	qfw_chain_t chain;
} qfw_zone_t;

typedef struct {
	qfw_array_t firewalls;
	qfw_zone_t elsewhere; /*!< Has the chain of `global-module`. */
	qfw_array_t zones;
	qfw_dict_t zone_numbers; /*!< From a zone's name to its place in `zones`. */
	bool has_catalog;
	/*! Its own, because policies of one cache would share their rate limits and blocks. */
	qfw_cache_t cache;
	qfw_arena_t arena;
} qfw_setup_t;

/*! Reads a policy file or a knot.conf into a zeroed setup, which must be cleared in any case. */
bool qfw_setup_load(qfw_setup_t *setup, const char *path, qfw_error_t *err);

/*! Adds a firewall for all zones, and takes its policy over. */
bool qfw_setup_add_policy(qfw_setup_t *setup, qfw_policy_t *policy);

/*! Adds a zone that has no firewall of its own, unless it is known. The name is in lower case. */
bool qfw_setup_add_zone(qfw_setup_t *setup, const knot_dname_t *name);

/*! Finds the zone that knotd would answer from. */
const qfw_zone_t *qfw_setup_find_zone(const qfw_setup_t *setup, const knot_dname_t *name,
                                      uint16_t qtype, uint16_t qclass);

void qfw_setup_clear(qfw_setup_t *setup);
