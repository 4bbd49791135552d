// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy, compiled and frozen. Any thread may read it. */

#pragma once

#include "lib/base/cache.h"
#include "lib/geo/asn.h"
#include "lib/list/list.h"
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

typedef enum {
	QFW_INPUT_ADDRESSES,
	QFW_INPUT_NAMES,
	QFW_INPUT_COUNTRIES,
	QFW_INPUT_ASNS
} qfw_input_kind_t;

/*! A list or a database, as it was when the policy read it. A file has one for each use. */
typedef struct {
	const char *option;  /*!< The one that has the path. */
	const char *list;    /*!< If that is `lists`, the list's name. */
	const char *used_by; /*!< For a list: the option to whose entries it adds. */
	const char *url;     /*!< Or NULL. */
	qfw_input_kind_t kind;
	qfw_list_file_t file;
	qfw_stamp_t stamp;
	size_t entries; /*!< Of a list. */
} qfw_input_t;

/*! What adds to an option such as `deny-sources`: a named list, a file, or its own entries. */
typedef struct {
	const qfw_named_list_t *list;
	const char *path;
	const qfw_node_t *written;
	size_t entries;
	size_t position;         /*!< As they are written. */
	const qfw_list_t *table; /*!< NULL for the longest. */
} qfw_portion_t;

typedef struct {
	/*! Each is NULL if its option is not set. */
	const qfw_map_t *exempt;
	const qfw_map_t *deny;
	const qfw_map_t *allow;
	const qfw_map_t *ecs_sources;
	const qfw_map_t *geoip;
	const qfw_map_t *asns;
	const qfw_name_set_t *deny_names;

	/*! Where `deny` has entries, and where `geoip` and `asns` have refused ones. */
	const qfw_prefilter_t *deny_prefilter;
	const qfw_prefilter_t *country_prefilter;
	const qfw_prefilter_t *asn_prefilter; /*!< NULL without rules for AS numbers. */

	bool by_country;  /*!< Has country rules. */
	bool by_subnet;   /*!< Has rules in which ECS can stand in for the source. */
	bool detailed;    /*!< Judges by more than address, country, type and source rate. */
	bool needs_local; /*!< Asks about the address that a query was sent to. */
	bool needs_response;
	bool forwards;   /*!< Has `upstream`. */
	bool needs_zone; /*!< Its verdicts depend on which zone a name is in. */
	bool has_limits; /*!< A rule has exceeds(). */
	bool needs_pods; /*!< A rule asks about the client's pod. */
	bool needs_pod_labels;
	bool is_outline;
	qfw_addr_t limit_mask[2]; /*!< IPv6, IPv4. */
	uint32_t price_unit;      /*!< QFW_PRICE_UNIT if there are no views. */
	uint32_t rate_budget;     /*!< `rate-limit-qps` in the units of a price. */

	/*! Of qfw_portion_t, the shortest first. */
	qfw_array_t exempt_portions, deny_portions, name_portions;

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

/*! The same, but no list or database is opened. It only tells in `inputs` which it would read. */
qfw_policy_t *qfw_policy_outline(const qfw_node_t *section, qfw_cache_t *cache, qfw_error_t *err);

/*! Compiles a policy again, with its lists and databases as they are now. */
qfw_policy_t *qfw_policy_refresh(const qfw_policy_t *old, qfw_error_t *err);

/*! For the compiler's parts: adds to the remarks. Fails only without memory. */
bool qfw_policy_remark(qfw_policy_t *policy, int priority, const char *text, qfw_error_t *err);

void qfw_policy_free(qfw_policy_t *policy);

/*! Tells if the policy is written for particular resolvers that pass their clients' subnets on. */
static inline bool qfw_policy_trusts_resolvers(const qfw_policy_t *policy)
{
	return policy->by_subnet &&
	       (policy->ecs_sources != NULL || policy->settings.ecs_refusal == QFW_ACTION_CNAME);
}

/*! Tells if it can forward any query for a name within a served zone. */
bool qfw_policy_forwards_in_zones(const qfw_policy_t *policy);

/*! Applies `deny-countries` and `allow-countries`. */
static inline bool qfw_policy_refuses_country(const qfw_policy_t *policy, qfw_country_t country)
{
	const qfw_settings_t *settings = &policy->settings;
	return qfw_countries_has(&settings->deny_countries, country) ||
	       (settings->allow_countries.any &&
	        !qfw_countries_has(&settings->allow_countries, country));
}

/*! Applies `deny-asns` and `allow-asns`. */
static inline bool qfw_policy_refuses_asn(const qfw_policy_t *policy, uint32_t asn)
{
	const qfw_settings_t *settings = &policy->settings;
	return qfw_asns_has(&settings->deny_asns, asn) ||
	       (settings->allow_asns.count > 0 && !qfw_asns_has(&settings->allow_asns, asn));
}

/*! Tells if it has any of the address and country checks. */
static inline bool qfw_policy_checks_clients(const qfw_policy_t *policy)
{
	return policy->deny != NULL || policy->allow != NULL || policy->by_country ||
	       policy->asn_prefilter != NULL;
}

/*! Puts the place of a rule in front of a message. Its line is 0 in knot.conf. Returns false. */
bool qfw_policy_blame_rule(const qfw_policy_t *policy, qfw_by_t by, size_t index, unsigned line,
                           qfw_error_t *err);
