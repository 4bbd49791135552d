// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/deciders.h"

#include "lib/base/text.h"

typedef struct {
	const qfw_policy_t *policy;
	qfw_array_t *deciders;
	bool ok;
} listing_t;

/*! `content` tells it from the others of its option. */
static void add(listing_t *listing, qfw_decider_t decider, qfw_digest_t content)
{
	qfw_decider_t *added = qfw_array_push(listing->deciders, sizeof(decider));
	if (added != NULL) {
		*added = decider;
		added->key = qfw_digest_add(content, decider.option, strlen(decider.option)).low64;
	}
	listing->ok &= added != NULL;
}

static const qfw_node_t *written(const listing_t *listing, const char *option)
{
	return qfw_node_get(listing->policy->settings.written, option);
}

static void add_option(listing_t *listing, unsigned kind, const char *option, bool is_set)
{
	if (is_set) {
		add(listing, (qfw_decider_t){ kind, option, .written = written(listing, option) },
		    (qfw_digest_t){ 0 });
	}
}

static void add_upstream_key(listing_t *listing, unsigned kind, const char *key, bool is_set)
{
	if (is_set) {
		add(listing,
		    (qfw_decider_t){ kind, "upstream", .text = key,
		                     .written = qfw_node_get(written(listing, "upstream"), key) },
		    qfw_digest_of(key));
	}
}

static void add_portions(listing_t *listing, unsigned kind, const char *option,
                         const qfw_array_t *portions)
{
	QFW_ARRAY_EACH(const qfw_portion_t, portion, portions) {
		const char *list = portion->list != NULL ? portion->list->name : NULL;
		add(listing,
		    (qfw_decider_t){ kind, option, .text = portion->path, .list = list,
		                     .written = portion->written },
		    qfw_digest_of(list                  ?:
		                          portion->path ?:
		                                          ""));
	}
}

/*! A view goes by its first subnet. */
static void add_items(listing_t *listing, unsigned kind, const char *option)
{
	size_t index = 0;
	QFW_NODE_EACH_ITEM(item, written(listing, option)) {
		const qfw_node_t *named = item->kind == QFW_NODE_MAP ?
		                                  qfw_node_items(qfw_node_get(item, "subnets")) :
		                                  item;
		add(listing,
		    (qfw_decider_t){ kind, option, true, index++,
		                     named != NULL ? named->text : NULL, .written = item },
		    qfw_node_digest(item));
	}
}

static bool is_metered(const qfw_defence_config_t *config, const qfw_node_t *detector)
{
	QFW_ARRAY_EACH(const qfw_meter_t, meter, &config->meters) {
		if (meter->written == detector) {
			return true;
		}
	}
	return false;
}

/*! Adds the detectors of one type, or with NULL those of sources. */
static void add_detectors(listing_t *listing, unsigned kind, const char *type)
{
	const qfw_node_t *defence = written(listing, "defence");
	size_t index = 0;
	QFW_NODE_EACH_ITEM(item, defence != NULL ? qfw_node_get(defence, "detectors") : NULL) {
		const char *text = qfw_node_get(item, "type")->text;
		if (type != NULL ? qfw_name_equal(text, type) :
		                   is_metered(&listing->policy->settings.defence, item)) {
			add(listing,
			    (qfw_decider_t){ kind, "detectors", true, index, text,
			                     .written = item },
			    qfw_node_digest(item));
		}
		index++;
	}
}

bool qfw_deciders_list(const qfw_policy_t *policy, qfw_array_t *deciders)
{
	const qfw_settings_t *settings = &policy->settings;
	listing_t all = { policy, deciders, true };
	add_portions(&all, QFW_DECIDER_EXEMPT_SOURCES, "exempt-sources", &policy->exempt_portions);
	add_option(&all, QFW_DECIDER_EXEMPT_KEYS, "exempt-keys", settings->exempt_keys.count > 0);
	add_items(&all, QFW_REASON_VIEW, "views");
	add_option(&all, QFW_REASON_OVERLOAD, "flood-defence", settings->flood_defence);
	add_items(&all, QFW_DECIDER_EXEMPT_IF, "exempt-if");
	add_portions(&all, QFW_REASON_IP_DENIED, "deny-sources", &policy->deny_portions);
	add_option(&all, QFW_REASON_IP_NOT_ALLOWED, "allow-sources", policy->allow != NULL);
	add_option(&all, QFW_REASON_COUNTRY_DENIED, "deny-countries", settings->deny_countries.any);
	add_option(&all, QFW_REASON_COUNTRY_NOT_ALLOWED, "allow-countries",
	           settings->allow_countries.any);
	add_option(&all, QFW_REASON_ASN_DENIED, "deny-asns", settings->deny_asns.count > 0);
	add_option(&all, QFW_REASON_ASN_NOT_ALLOWED, "allow-asns", settings->allow_asns.count > 0);
	add_option(&all, QFW_REASON_QTYPE_REFUSED, "refuse-qtypes",
	           qfw_node_items(written(&all, "refuse-qtypes")) != NULL);
	add_portions(&all, QFW_REASON_NAME_DENIED, "deny-names", &policy->name_portions);
	add_items(&all, QFW_REASON_QUERY_RULE, "query-rules");
	add_option(&all, QFW_DECIDER_QUERY_DEFAULT, "query-default",
	           settings->query_default != QFW_ACTION_ALLOW);
	add_option(&all, QFW_REASON_DYNAMIC_BLOCK, "blocks", true);
	add_detectors(&all, QFW_DECIDER_SOURCE_DETECTOR, NULL);
	add_detectors(&all, QFW_REASON_PRSD, "prsd");
	add_upstream_key(&all, QFW_REASON_PRSD, "attack-mitigation", settings->upstream.mitigates);
	add_detectors(&all, QFW_REASON_TUNNELING, "tunneling");
	add_option(&all, QFW_REASON_RATE_LIMITED, "rate-limit-qps", settings->rate_limit_qps > 0);
	add_option(&all, QFW_REASON_TOTAL_LIMITED, "total-limit-qps",
	           settings->total_limit_qps > 0);
	add_upstream_key(&all, QFW_DECIDER_UPSTREAM, "deprecate-any-requests",
	                 settings->upstream.refuses_any);
	add_items(&all, QFW_REASON_RESPONSE_RULE, "response-rules");
	return all.ok;
}
