// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kernel/sources.h"

#include "lib/geo/geoip.h"

enum { EXEMPT, VIEWS, DENY, ALLOW, GEOIP, ASNS, ECS_SOURCES, DEFENCE, LAYERS };

typedef struct {
	const qfw_policy_t *policy;
	qfw_map_builder_t builder;
} merge_t;

/*! Follows a link as far as a UDP query can without its destination. */
static uint32_t view_value(const qfw_views_t *views, uint32_t link)
{
	while (link != 0) {
		uint32_t index = link - 1;
		const qfw_view_t *view = qfw_views_follow(views, &link);
		if (view->protocols == 0 || (view->protocols >> QFW_PROTO_UDP & 1)) {
			return view->has_destination ? QFW_VIEW_CONDITION + index : view->answer;
		}
	}
	return QFW_ACTION_ALLOW;
}

qfw_kernel_condition_t qfw_kernel_condition(const qfw_views_t *views, uint32_t index)
{
	uint32_t link = index + 1;
	const qfw_view_t *view = qfw_views_follow(views, &link);
	return (qfw_kernel_condition_t){ qfw_net_range(view->destination), view->answer,
		                         view_value(views, link) };
}

static uint32_t country_value(const qfw_policy_t *policy, uint32_t country)
{
	if (!qfw_policy_refuses_country(policy, (qfw_country_t)country)) {
		return 0;
	}
	return qfw_countries_has(&policy->settings.deny_countries, (qfw_country_t)country) ?
	               QFW_SOURCE_COUNTRY_DENIED :
	               QFW_SOURCE_COUNTRY_NOT_ALLOWED;
}

static uint32_t asn_value(const qfw_policy_t *policy, uint32_t asn)
{
	if (!qfw_policy_refuses_asn(policy, asn)) {
		return 0;
	}
	return qfw_asns_has(&policy->settings.deny_asns, asn) ? QFW_SOURCE_ASN_DENIED :
	                                                        QFW_SOURCE_ASN_NOT_ALLOWED;
}

static uint32_t place_value(const qfw_policy_t *policy, uint32_t country, uint32_t asn)
{
	if (!qfw_geoip_is_alias(country) && !qfw_geoip_is_alias(asn)) {
		return country_value(policy, country) | asn_value(policy, asn);
	}
	uint32_t alias = qfw_geoip_is_alias(country) ? country : asn;
	bool is_shared = country == asn || !policy->by_country || policy->geoip == NULL ||
	                 policy->asn_prefilter == NULL;
	return (is_shared ? alias - QFW_GEOIP_ALIAS : QFW_SOURCE_UNSURE_ALIAS)
	       << QFW_SOURCE_ALIAS_SHIFT;
}

static bool add_range(qfw_range_t range, const uint32_t *values, void *ctx)
{
	merge_t *merge = ctx;
	const qfw_policy_t *policy = merge->policy;
	uint32_t value = place_value(policy, values[GEOIP], values[ASNS]);
	if (values[DENY] != 0) {
		value |= QFW_SOURCE_DENIED;
	} else if (policy->allow != NULL && values[ALLOW] == 0) {
		value |= QFW_SOURCE_NOT_ALLOWED;
	}
	if (policy->by_subnet && (policy->ecs_sources == NULL || values[ECS_SOURCES] != 0)) {
		value |= QFW_SOURCE_BELIEVED;
	}
	uint32_t link = values[DEFENCE];
	if (link != 0 &&
	    qfw_views_follow(&policy->defence_ranges, &link) == policy->defence_views) {
		value |= QFW_SOURCE_EXCLUDED;
	}
	// A view whose number does not fit is left to the module, as an exempt source is.
	uint32_t view = view_value(&policy->views, values[VIEWS]);
	bool is_left = values[EXEMPT] != 0 || view > UINT32_MAX >> QFW_SOURCE_VIEW_SHIFT;
	value |= is_left ? QFW_SOURCE_EXEMPT : view << QFW_SOURCE_VIEW_SHIFT;
	return qfw_map_add(&merge->builder, range, value);
}

qfw_map_t *qfw_kernel_sources(const qfw_policy_t *policy)
{
	const qfw_map_t *layers[LAYERS] = {
		[EXEMPT] = policy->exempt,
		[VIEWS] = policy->views.map,
		[DENY] = policy->deny,
		[ALLOW] = policy->allow,
		[GEOIP] = policy->by_country ? policy->geoip : NULL,
		[ASNS] = policy->asn_prefilter != NULL ? policy->asns : NULL,
		[ECS_SOURCES] = policy->ecs_sources,
		[DEFENCE] = policy->defence_ranges.map,
	};
	merge_t merge = { .policy = policy };
	qfw_map_t *map = qfw_map_walk(layers, LAYERS, add_range, &merge) ?
	                         qfw_map_freeze(&merge.builder) :
	                         NULL;
	qfw_map_builder_clear(&merge.builder);
	return map;
}
