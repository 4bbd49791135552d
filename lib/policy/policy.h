// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy, compiled and frozen. Any thread may read it. */

#pragma once

#include "lib/base/cache.h"
#include "lib/net/prefilter.h"
#include "lib/policy/settings.h"
#include "lib/rule/rules.h"
#include "lib/view/price.h"

/*! Something that the operator should hear at load, though the policy is valid. */
typedef struct {
	int priority;   /*!< As in syslog. */
	bool is_advice; /*!< `qfirewall check` fails for it only with --strict. */
	qfw_error_t message;
} qfw_remark_t;

/*! A list or a database, as it was when the policy read it. */
typedef struct {
	const char *option;
	const char *path;
	qfw_stamp_t stamp;
	size_t entries; /*!< Of a list. */
} qfw_input_t;

typedef struct {
	/*! Each is NULL if its option is not set. */
	const qfw_map_t *exempt;
	const qfw_map_t *deny;
	const qfw_map_t *allow;
	const qfw_map_t *ecs_sources;
	const qfw_map_t *geoip;

	/*! Where `deny` has entries, and where `geoip` has refused countries. */
	const qfw_prefilter_t *deny_prefilter;
	const qfw_prefilter_t *country_prefilter;

	bool by_country;  /*!< Has country rules. */
	bool by_subnet;   /*!< Has rules in which ECS can stand in for the source. */
	bool detailed;    /*!< Judges by more than address, country, type and source rate. */
	bool needs_local; /*!< Asks about the address that a query was sent to. */
	bool needs_response;
	qfw_addr_t limit_mask[2]; /*!< IPv6, IPv4. */
	uint32_t price_unit;      /*!< QFW_PRICE_UNIT if there are no views. */
	uint32_t rate_budget;     /*!< `rate-limit-qps` in the units of a price. */

	qfw_views_t views;
	qfw_rules_t exempt_if;
	qfw_rules_t query_rules;
	qfw_rules_t response_rules;
	qfw_array_t regexes;
	qfw_array_t engines; /*!< Of qfw_engine_t *, which keep their own state. */

	/*! The ranges that defence leaves out and takes in, as two views: the longer prefix wins.
	 */
	qfw_view_t defence_views[2];
	qfw_views_t defence_ranges;

	qfw_settings_t settings; /*!< Without the ranges, which have become the maps. */
	qfw_array_t inputs;
	qfw_array_t remarks;
	qfw_holder_t holder;
} qfw_policy_t;

/*!
 * Compiles a section of knot.conf with the files that it names. Whole or not at all.
 *
 * Tables that are in the cache already are shared, so compiling again costs little.
 */
qfw_policy_t *qfw_policy_compile(const qfw_node_t *section, qfw_cache_t *cache, qfw_error_t *err);

void qfw_policy_free(qfw_policy_t *policy);

/*! Tells if the policy is written for particular resolvers that pass their clients' subnets on. */
static inline bool qfw_policy_trusts_resolvers(const qfw_policy_t *policy)
{
	return policy->by_subnet &&
	       (policy->ecs_sources != NULL || policy->settings.ecs_refusal == QFW_ACTION_CNAME);
}

/*! Applies `deny-countries` and `allow-countries`. */
static inline bool qfw_policy_refuses_country(const qfw_policy_t *policy, qfw_country_t country)
{
	const qfw_settings_t *settings = &policy->settings;
	return qfw_countries_has(&settings->deny_countries, country) ||
	       (settings->allow_countries.any &&
	        !qfw_countries_has(&settings->allow_countries, country));
}

/*! Puts the place of a rule in front of a message. Its line is 0 in knot.conf. Returns false. */
bool qfw_policy_blame_rule(const qfw_policy_t *policy, qfw_by_t by, size_t index, unsigned line,
                           qfw_error_t *err);
