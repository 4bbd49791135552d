// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/places.h"

#include <syslog.h>

#include "lib/base/table.h"
#include "lib/geo/geoip.h"
#include "lib/policy/inputs.h"

/*! Leaves the table NULL if there is neither a path nor a URL, and in an outline. */
static bool load_database(qfw_policy_t *policy, qfw_input_t input, const char **path,
                          const qfw_map_t **table, qfw_error_t *err)
{
	if (*path == NULL && input.url != NULL &&
	    (*path = qfw_input_default_path(&policy->settings, input.option, input.url)) == NULL) {
		return qfw_fail_memory(err);
	}
	input.file.path = *path;
	if (*path == NULL) {
		return true;
	}
	if (!policy->is_outline) {
		*table = qfw_geoip_load(
			&policy->holder, *path,
			input.kind == QFW_INPUT_ASNS ? QFW_GEOIP_ASNS : QFW_GEOIP_COUNTRIES, err);
		if (*table == NULL) {
			return qfw_input_blame(policy, &input, err);
		}
	}
	return qfw_input_stamp(policy, &input, 0, err) && qfw_input_add(policy, input, err);
}

static bool compile_countries(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	policy->by_country = settings->deny_countries.any || settings->allow_countries.any;
	qfw_input_t input = { .option = "geoip-db",
		              .url = settings->geoip_db_url,
		              .kind = QFW_INPUT_COUNTRIES };
	if (!load_database(policy, input, &settings->geoip_db, &policy->geoip, err)) {
		return false;
	}
	return settings->geoip_db != NULL || !policy->by_country ||
	       qfw_policy_remark(
		       policy, LOG_WARNING,
		       settings->allow_countries.any ?
			       "without geoip-db every country is unknown, so allow-countries refuses everyone" :
			       "without geoip-db every country is unknown, so deny-countries refuses nobody",
		       err);
}

static bool compile_asns(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	qfw_asns_sort(&settings->deny_asns);
	qfw_asns_sort(&settings->allow_asns);
	qfw_input_t input = { .option = "asn-db",
		              .url = settings->asn_db_url,
		              .kind = QFW_INPUT_ASNS };
	if (!load_database(policy, input, &settings->asn_db, &policy->asns, err)) {
		return false;
	}
	if (settings->asn_db != NULL ||
	    settings->deny_asns.count + settings->allow_asns.count == 0) {
		return true;
	}
	qfw_error_set(err, "it needs asn-db, a database of AS numbers");
	return qfw_settings_blame(settings,
	                          settings->deny_asns.count > 0 ? "deny-asns" : "allow-asns", err);
}

static bool is_listed(uint32_t value, QFW_UNUSED const void *policy)
{
	return value != 0;
}

static bool is_refused_country(uint32_t value, const void *policy)
{
	return qfw_geoip_is_alias(value) ||
	       qfw_policy_refuses_country(policy, (qfw_country_t)value);
}

static bool is_refused_asn(uint32_t value, const void *policy)
{
	return qfw_geoip_is_alias(value) || qfw_policy_refuses_asn(policy, value);
}

/*! The map's address can be part of the key, since whoever holds the prefilter holds the map. */
static const qfw_prefilter_t *hold_prefilter(qfw_policy_t *policy, qfw_digest_t key,
                                             const qfw_map_t *map,
                                             bool (*interests)(uint32_t value, const void *policy))
{
	key = qfw_digest_add(key, &(uintptr_t){ (uintptr_t)map }, sizeof(uintptr_t));
	return QFW_HOLD(&policy->holder, key, qfw_prefilter_new(map, interests, policy),
	                qfw_table_free);
}

static bool compile_prefilters(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_digest_t key = qfw_digest_of("prefilter");
	if (policy->deny != NULL) {
		policy->deny_prefilter = hold_prefilter(policy, key, policy->deny, is_listed);
		if (policy->deny_prefilter == NULL) {
			return qfw_fail_memory(err);
		}
	}
	if (policy->geoip == NULL || !policy->by_country) {
		return true;
	}
	const qfw_settings_t *settings = &policy->settings;
	key = qfw_digest_add(key, settings->deny_countries.bits,
	                     sizeof(settings->deny_countries.bits));
	key = qfw_digest_add(key, settings->allow_countries.bits,
	                     sizeof(settings->allow_countries.bits));
	policy->country_prefilter = hold_prefilter(policy, key, policy->geoip, is_refused_country);
	return policy->country_prefilter != NULL || qfw_fail_memory(err);
}

static bool compile_asn_prefilter(qfw_policy_t *policy, qfw_error_t *err)
{
	const qfw_array_t *denied = &policy->settings.deny_asns;
	const qfw_array_t *allowed = &policy->settings.allow_asns;
	if (policy->asns == NULL || denied->count + allowed->count == 0) {
		return true;
	}
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("denied AS numbers"), denied->items,
	                                  denied->count * sizeof(uint32_t));
	key = qfw_digest_add(key, allowed->items, allowed->count * sizeof(uint32_t));
	policy->asn_prefilter = hold_prefilter(policy, key, policy->asns, is_refused_asn);
	return policy->asn_prefilter != NULL || qfw_fail_memory(err);
}

bool qfw_places_compile(qfw_policy_t *policy, qfw_error_t *err)
{
	return compile_countries(policy, err) && compile_asns(policy, err) &&
	       compile_prefilters(policy, err) && compile_asn_prefilter(policy, err);
}
