// SPDX-License-Identifier: GPL-3.0-or-later

/*! The `upstream` section of a policy file, checked and typed. */

#pragma once

#include "lib/base/dict.h"
#include "lib/query/verdict.h"

#define QFW_MAX_UPSTREAMS 16
/*! The default one, and those of `pools`. */
#define QFW_MAX_POOLS 17
#define QFW_MAX_POOL_NAME 63

typedef struct {
	qfw_addr_t addr;
	uint16_t port;
} qfw_upstream_address_t;

typedef struct {
	const char *name;
	qfw_array_t addresses; /*!< Of qfw_upstream_address_t. */
	uint32_t ratelimit;    /*!< 0 for none. */
} qfw_pool_config_t;

typedef struct {
	unsigned pool_count; /*!< 0 if the policy has no `upstream`. */
	qfw_pool_config_t *pools;
	qfw_dict_t zones;
	uint32_t minimum_ttl;
	uint32_t maximum_ttl;
	uint32_t negative_ttl; /*!< 0 leaves it to the SOA record. */
	uint32_t retries;
	uint32_t timeout_ms;
	uint32_t cache_mib;
	bool ecs_fallback;
	bool refuses_any;
	bool serve_stale;
	bool mitigates;
	bool only_when_unhealthy;
	const char *name;             /*!< Or NULL. */
	const qfw_node_t *mitigation; /*!< `attack-mitigation` as it is written, or NULL. */
} qfw_upstream_config_t;

/*! Reads the section into a qfw_upstream_config_t. */
extern const qfw_type_t qfw_type_upstream;

/*! Finds the number of a pool by its name. */
bool qfw_upstream_find_pool(const qfw_upstream_config_t *config, const char *name, uint8_t *pool,
                            qfw_error_t *err);

/*! False for what is never forwarded, such as a transfer or a signed query. */
bool qfw_upstream_can_forward(const qfw_query_t *query);

/*! Tells if a query goes to the default pool unless it is routed. It has all its details. */
bool qfw_upstream_covers(const qfw_upstream_config_t *config, const qfw_query_t *query);

/*! Writes "ADDRESS@PORT". */
qfw_addr_text_t qfw_upstream_address_text(qfw_upstream_address_t address);
