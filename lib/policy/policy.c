// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/policy.h"

#include <stdlib.h>
#include <syslog.h>

#include "lib/geo/geoip.h"
#include "lib/input/derive.h"
#include "lib/net/ranges.h"

static bool remark(qfw_policy_t *policy, int priority, const char *text, qfw_error_t *err)
{
	qfw_remark_t *entry = qfw_array_push(&policy->remarks, sizeof(*entry));
	if (entry == NULL) {
		return qfw_fail_memory(err);
	}
	entry->priority = priority;
	qfw_error_set(&entry->message, "%s", text);
	return true;
}

static void *build_set(QFW_UNUSED qfw_file_t *files, QFW_UNUSED size_t count, void *ranges,
                       qfw_error_t *err)
{
	(void)qfw_fail_memory(err);
	return qfw_ranges_freeze(ranges);
}

static bool compile_set(qfw_policy_t *policy, qfw_array_t *ranges, const qfw_map_t **set,
                        qfw_error_t *err)
{
	if (ranges->count == 0) {
		return true;
	}
	qfw_recipe_t recipe = {
		.key = qfw_digest_add(qfw_digest_of("set"), ranges->items,
		                      ranges->count * sizeof(qfw_range_t)),
		.build = build_set,
		.destroy = qfw_map_free,
		.ctx = ranges,
	};
	*set = qfw_derive(&policy->holder, &recipe, err);
	qfw_array_clear(ranges);
	return *set != NULL;
}

static bool compile_sources(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	return compile_set(policy, &settings->exempt_sources, &policy->exempt, err) &&
	       compile_set(policy, &settings->deny_sources, &policy->deny, err) &&
	       compile_set(policy, &settings->allow_sources, &policy->allow, err) &&
	       compile_set(policy, &settings->ecs_sources, &policy->ecs_sources, err);
}

static bool compile_countries(qfw_policy_t *policy, qfw_error_t *err)
{
	const qfw_settings_t *settings = &policy->settings;
	policy->by_country = settings->deny_countries.any || settings->allow_countries.any;
	if (settings->geoip_db != NULL) {
		policy->geoip = qfw_geoip_load(&policy->holder, settings->geoip_db, err);
		return policy->geoip != NULL || qfw_fail_at(err, "geoip-db");
	}
	if (settings->allow_countries.any) {
		return remark(policy, LOG_WARNING,
		              "without geoip-db every country is unknown, "
		              "so allow-countries refuses everyone",
		              err);
	}
	return !settings->deny_countries.any ||
	       remark(policy, LOG_WARNING,
	              "without geoip-db every country is unknown, so deny-countries refuses nobody",
	              err);
}

static bool compile_ecs(qfw_policy_t *policy, qfw_error_t *err)
{
	policy->by_subnet = policy->settings.ecs &&
	                    (policy->deny != NULL || policy->allow != NULL || policy->by_country);
	return !policy->by_subnet || policy->ecs_sources != NULL ||
	       remark(policy, LOG_NOTICE,
	              "source and country rules believe anyone's client subnet, which can be forged; "
	              "list the resolvers to believe in ecs-sources, or set 'ecs: off'",
	              err);
}

qfw_policy_t *qfw_policy_compile(const qfw_node_t *section, qfw_cache_t *cache, qfw_error_t *err)
{
	qfw_policy_t *policy = calloc(1, sizeof(*policy));
	if (policy == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	policy->holder.cache = cache;
	if (!qfw_settings_read(&policy->settings, section, err) || !compile_sources(policy, err) ||
	    !compile_countries(policy, err) || !compile_ecs(policy, err)) {
		qfw_policy_free(policy);
		return NULL;
	}
	const qfw_settings_t *settings = &policy->settings;
	policy->limit_mask[false] = qfw_addr_netmask(settings->rate_limit_ipv6_mask);
	policy->limit_mask[true] = qfw_addr_netmask(QFW_V4_OFFSET + settings->rate_limit_ipv4_mask);
	return policy;
}

void qfw_policy_free(qfw_policy_t *policy)
{
	if (policy == NULL) {
		return;
	}
	qfw_holder_clear(&policy->holder);
	qfw_array_clear(&policy->remarks);
	qfw_settings_clear(&policy->settings);
	free(policy);
}
