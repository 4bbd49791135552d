// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/idle.h"

#include <libknot/consts.h>
#include <libknot/descriptor.h>
#include <math.h>

#include "lib/base/text.h"
#include "lib/defence/cover.h"
#include "lib/defence/tally.h"

/*! Each function that takes a `cause` returns true if the detector is idle, and then sets that. */
#define because(cause, ...) (qfw_error_set(cause, __VA_ARGS__), true)
#define NEVER "can never fire, since "

static bool is_gap(uint32_t value)
{
	return value == 0;
}

static bool covers_all(const qfw_map_t *set)
{
	return set != NULL && !qfw_map_any(set, true, is_gap) && !qfw_map_any(set, false, is_gap);
}

static bool sees_nothing(const qfw_policy_t *policy, qfw_error_t *cause)
{
	const qfw_settings_t *settings = &policy->settings;
	if (covers_all(policy->exempt)) {
		return because(cause, NEVER "exempt-sources covers every address");
	}
	if (covers_all(policy->deny) && settings->exempt_if.count == 0) {
		return because(cause, NEVER "every address is denied");
	}
	return settings->query_rules.count == 0 && settings->query_default != QFW_ACTION_ALLOW &&
	       settings->query_default != QFW_ACTION_TRUNCATE &&
	       because(cause, NEVER "query-default stops every query");
}

/*! knotd gives these before any policy has judged the message, so no limit holds them back. */
static bool counts_malformed(const qfw_meter_t *meter)
{
	return meter->select == QFW_SELECT_RCODE &&
	       (meter->code == KNOT_RCODE_FORMERR || meter->code == KNOT_RCODE_NOTIMPL ||
	        meter->code == KNOT_RCODE_BADVERS);
}

static bool misses_its_responses(const qfw_policy_t *policy, const qfw_meter_t *meter,
                                 qfw_context_t context, qfw_error_t *cause)
{
	if (meter->select == QFW_SELECT_QTYPE) {
		return qfw_qtypes_has(&policy->settings.refuse_qtypes, (uint16_t)meter->code) &&
		       because(cause, NEVER "refuse-qtypes stops that type before it is counted");
	}
	if (meter->select != QFW_SELECT_RCODE) {
		return false;
	}
	if (meter->code == KNOT_RCODE_YXRRSET || meter->code == KNOT_RCODE_NXRRSET ||
	    meter->code == KNOT_RCODE_NOTZONE) {
		return because(cause,
		               NEVER "only an UPDATE gets that RCODE, and those are not counted");
	}
	bool is_outside =
		meter->code == KNOT_RCODE_REFUSED && context.has_no_proxy && !policy->forwards;
	return context.is_zones_only && (counts_malformed(meter) || is_outside) &&
	       because(cause, "can never fire on %s in a zone's policy; put it in the global one",
	               is_outside ? "queries for other zones" : "malformed messages");
}

/*! The most queries a second that rate-limit-qps lets one of the detectors' sources send. */
static double source_ceiling(const qfw_policy_t *policy, bool v4)
{
	const qfw_settings_t *settings = &policy->settings;
	uint32_t price = policy->price_unit;
	QFW_ARRAY_EACH(const qfw_view_t, view, &settings->views) {
		price = QFW_MIN(price, view->price);
	}
	if (settings->rate_limit_qps == 0 || price == 0) {
		return INFINITY;
	}
	int limited = (int)(v4 ? settings->rate_limit_ipv4_mask : settings->rate_limit_ipv6_mask);
	int wider = QFW_MAX(limited - (int)settings->defence.mask[v4], 0);
	return ldexp((double)settings->rate_limit_qps * policy->price_unit / price, wider);
}

static bool needs_more(const qfw_meter_t *meter, double qps)
{
	switch (meter->measure) {
	case QFW_MEASURE_BYTES:
		return meter->limit >= qps * UINT16_MAX;
	case QFW_MEASURE_RATIO:
		return meter->minimum > qps * meter->seconds;
	default:
		return meter->limit >= qps;
	}
}

/*! A limit that truncates lets verified queries through, and a detector may be meant for those. */
static bool is_over_a_limit(const qfw_policy_t *policy, const qfw_meter_t *meter,
                            qfw_error_t *cause)
{
	const qfw_settings_t *settings = &policy->settings;
	bool truncates = settings->rate_limit_action == QFW_ACTION_TRUNCATE;
	if (truncates && meter->spec.action != QFW_ACTION_TRUNCATE) {
		return false;
	}
	bool by_total =
		settings->total_limit_qps > 0 && needs_more(meter, settings->total_limit_qps);
	bool in_v4 = by_total || needs_more(meter, source_ceiling(policy, true));
	bool in_v6 = by_total || needs_more(meter, source_ceiling(policy, false));
	return (in_v4 || in_v6) &&
	       because(cause,
	               "can never fire%s%s, since it counts only what '%s: %u' lets through; "
	               "lower its threshold, or raise the limit",
	               in_v4 && in_v6 ? "" :
	               in_v4          ? " for an IPv4 source" :
	                                " for an IPv6 source",
	               truncates ? " over plain UDP" : "",
	               by_total ? "total-limit-qps" : "rate-limit-qps",
	               by_total ? settings->total_limit_qps : settings->rate_limit_qps);
}

/*! Tells if `meter` counts the queries that a block of `first` stops. */
static bool sees_behind(const qfw_meter_t *first, const qfw_meter_t *meter)
{
	qfw_cover_t cover = { 0 };
	qfw_cover_add(&cover, first->spec.action, first->spec.duration);
	return first->spec.action != QFW_ACTION_ALLOW && qfw_meter_watches(meter, &cover);
}

/*! Blocks come before the limits, so no limit holds back what is counted behind one. */
static bool is_held_back(const qfw_policy_t *policy, const qfw_meter_t *meter, qfw_error_t *cause)
{
	QFW_ARRAY_EACH(const qfw_meter_t, first, &policy->settings.defence.meters) {
		if (sees_behind(first, meter) && !is_over_a_limit(policy, first, cause)) {
			return false;
		}
	}
	return is_over_a_limit(policy, meter, cause);
}

/*! Tells if `first` always blocks a source, for a whole window of `meter`, before that is full. */
static bool forestalls(const qfw_meter_t *first, const qfw_meter_t *meter)
{
	bool counts_as_much = first->select == QFW_SELECT_ALL ||
	                      (first->select == meter->select && first->code == meter->code);
	double windows = ceil(meter->seconds / (first->seconds * QFW_TALLY_SURE_SHARE));
	return counts_as_much && first->measure == meter->measure &&
	       meter->measure == QFW_MEASURE_COUNT && first->spec.action != QFW_ACTION_ALLOW &&
	       !sees_behind(first, meter) && first->spec.duration >= meter->seconds &&
	       windows * (first->limit * first->seconds + 1) <= meter->limit * meter->seconds;
}

static bool is_forestalled(const qfw_policy_t *policy, const qfw_meter_t *meter, qfw_error_t *cause)
{
	QFW_ARRAY_EACH(const qfw_meter_t, first, &policy->settings.defence.meters) {
		if (forestalls(first, meter)) {
			return because(
				cause,
				"can never fire%s, since the %s on line %u blocks the source first",
				first->spec.action == QFW_ACTION_TRUNCATE ? " over plain UDP" : "",
				first->spec.type, first->written->line);
		}
	}
	return false;
}

static bool has_included(const qfw_policy_t *policy)
{
	const qfw_node_t *ranges =
		qfw_node_get(qfw_node_get(policy->settings.written, "defence"), "include-ranges");
	return ranges != NULL && (ranges->text != NULL || ranges->first != NULL);
}

static bool is_idle_meter(const qfw_policy_t *policy, const qfw_meter_t *meter,
                          qfw_context_t context, qfw_error_t *cause)
{
	if (covers_all(policy->defence_ranges.map) && !has_included(policy)) {
		return because(cause, NEVER "exclude-ranges covers every address");
	}
	return misses_its_responses(policy, meter, context, cause) ||
	       (!counts_malformed(meter) &&
	        (sees_nothing(policy, cause) || is_held_back(policy, meter, cause) ||
	         is_forestalled(policy, meter, cause)));
}

static bool is_idle_tunneling(const qfw_policy_t *policy, qfw_error_t *cause)
{
	const qfw_tunneling_t *tunneling = &policy->settings.defence.tunneling;
	for (size_t i = 0; i < 4; i++) {
		if (tunneling->qps[i / 2][i % 2] != QFW_NO_LIMIT) {
			return false;
		}
	}
	if (!tunneling->block_null) {
		return because(cause, NEVER "block-null-queries is off and no maximum is set");
	}
	return qfw_qtypes_has(&policy->settings.refuse_qtypes, KNOT_RRTYPE_NULL) &&
	       because(cause, NEVER "refuse-qtypes stops NULL first and no maximum is set");
}

static bool is_idle_prsd(const qfw_policy_t *policy, qfw_error_t *cause)
{
	const qfw_settings_t *settings = &policy->settings;
	const qfw_prsd_t *prsd = &settings->defence.prsd;
	if (qfw_dict_get(&prsd->excluded, "", 1) != QFW_DICT_NONE) {
		return because(cause, NEVER "exclude-suffixes has the root");
	}
	if (prsd->min_labels >= KNOT_DNAME_MAXLABELS) {
		return because(cause, NEVER "no name is longer than minimum-number-of-labels");
	}
	if (prsd->only_when_unhealthy && prsd->min_failure_ratio + QFW_UNHEALTHY_SHARE > 1 &&
	    !(prsd->failures & (QFW_FAILURE_SERVFAIL | QFW_FAILURE_TIMEOUT))) {
		return because(cause,
		               NEVER "minimum-failure-ratio leaves no room for the SERVFAILs "
		                     "that only-when-unhealthy needs");
	}
	uint64_t most = settings->total_limit_qps;
	return most > 0 && settings->rate_limit_action != QFW_ACTION_TRUNCATE &&
	       (prsd->min_qps > most || prsd->min_children > most * prsd->window) &&
	       because(cause,
	               NEVER "it counts only what 'total-limit-qps: %u' lets through; "
	                     "lower its threshold, or raise the limit",
	               settings->total_limit_qps);
}

static bool is_idle(const qfw_policy_t *policy, const qfw_node_t *detector, const char *type,
                    qfw_context_t context, qfw_error_t *cause)
{
	if (qfw_name_equal(type, "prsd")) {
		return sees_nothing(policy, cause) || is_idle_prsd(policy, cause);
	}
	if (qfw_name_equal(type, "tunneling")) {
		return sees_nothing(policy, cause) || is_idle_tunneling(policy, cause);
	}
	QFW_ARRAY_EACH(const qfw_meter_t, meter, &policy->settings.defence.meters) {
		if (meter->written == detector) {
			return is_idle_meter(policy, meter, context, cause);
		}
	}
	return because(cause, NEVER "neither of its maximums is set");
}

void qfw_idle_detectors(const qfw_policy_t *policy, qfw_context_t context,
                        void (*found)(const qfw_error_t *message, void *ctx), void *ctx)
{
	const qfw_node_t *defence = qfw_node_get(policy->settings.written, "defence");
	const qfw_node_t *all = defence != NULL ? qfw_node_get(defence, "detectors") : NULL;
	bool is_single = all != NULL && all->kind == QFW_NODE_MAP;
	for (const qfw_node_t *detector = all == NULL || is_single ? all : all->first;
	     detector != NULL; detector = is_single ? NULL : detector->next) {
		const char *type = qfw_node_get(detector, "type")->text;
		qfw_error_t message;
		if (is_idle(policy, detector, type, context, &message)) {
			qfw_error_locate(&message, "%s", type);
			(void)qfw_node_blame(detector, &message);
			found(&message, ctx);
		}
	}
}
