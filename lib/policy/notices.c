// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/notices.h"

#include <syslog.h>

#include "lib/dns/name.h"

/*! Returns the message to fill in, or NULL. */
static qfw_error_t *add_remark(qfw_policy_t *policy, int priority)
{
	qfw_remark_t *remark = qfw_array_push(&policy->remarks, sizeof(*remark));
	if (remark == NULL) {
		return NULL;
	}
	*remark = (qfw_remark_t){ .priority = priority, .is_advice = true };
	return &remark->message;
}

/*! A key that is written out is the operator's choice. `about` is the option or detector at
 * `place`. */
static bool notice_unless_set(qfw_policy_t *policy, const qfw_node_t *map, const char *key,
                              const qfw_node_t *place, const char *about, const char *text)
{
	if (qfw_node_get(map, key) != NULL) {
		return true;
	}
	qfw_error_t *message = add_remark(policy, LOG_NOTICE);
	if (message == NULL) {
		return false;
	}
	qfw_error_set(message, "%s: %s", about, text);
	(void)qfw_node_blame(place, message);
	return true;
}

/*! For the option `key`, whose default does harm once the option `cause` is in effect. */
static bool notice_option(qfw_policy_t *policy, bool applies, const char *cause, const char *key,
                          const char *text)
{
	const qfw_node_t *written = policy->settings.written;
	return !applies || notice_unless_set(policy, written, key,
	                                     qfw_node_get(written, cause) ?: written, cause, text);
}

static bool notice_options(qfw_policy_t *policy)
{
	const qfw_settings_t *settings = &policy->settings;
	return notice_option(policy, settings->rate_limit_qps > 0 || settings->total_limit_qps > 0,
	                     settings->rate_limit_qps > 0 ? "rate-limit-qps" : "total-limit-qps",
	                     "rate-limit-action",
	                     "by default a busy resolver is refused, and real names fail for its "
	                     "users; set 'rate-limit-action: truncate'") &&
	       notice_option(
		       policy, qfw_policy_trusts_resolvers(policy), "ecs-sources", "ecs-refusal",
		       "by default these resolvers get round a refusal by subnet, or fail their "
		       "other clients too; set 'ecs-refusal: cname'");
}

static bool notice_meters(qfw_policy_t *policy)
{
	bool ok = true;
	const qfw_node_t *previous = NULL;
	QFW_ARRAY_EACH(const qfw_meter_t, meter, &policy->settings.defence.meters) {
		ok = ok && (meter->written == previous ||
		            notice_unless_set(policy, meter->written, "action", meter->written,
		                              meter->spec.type,
		                              "the default action, drop, cuts off all users of a "
		                              "blocked resolver; set 'action: truncate'"));
		previous = meter->written; // A trashbin is two meters.
	}
	return ok;
}

#define PRSD_DROPS "by default a flood is dropped, and resolvers then give up on real names too; "

static bool notice_mitigation(qfw_policy_t *policy, const qfw_mitigation_policy_t *entry)
{
	static const char about[] = "prsd: policies";
	const qfw_node_t *place = entry->written;
	const qfw_node_t *action = qfw_node_get(place, "action");
	switch (entry->type) {
	case QFW_MITIGATION_SLIP:
		return notice_unless_set(policy, action, "action", place, about,
		                         PRSD_DROPS "set 'action: nxdomain' beside 'slip'");
	case QFW_MITIGATION_RATE_LIMIT:
		return notice_unless_set(policy, action, "rate-exceeded-action", place, about,
		                         PRSD_DROPS "set 'rate-exceeded-action: nxdomain'");
	default:
		return notice_unless_set(policy, place, "action", place, about,
		                         PRSD_DROPS "set 'action: {type: nxdomain}'");
	}
}

static bool notice_prsd(qfw_policy_t *policy)
{
	const qfw_prsd_t *prsd = &policy->settings.defence.prsd;
	bool ok = !prsd->enabled || prsd->guards_upstream || !qfw_prsd_uses_action(prsd) ||
	          notice_unless_set(policy, prsd->written, "action", prsd->written, "prsd",
	                            PRSD_DROPS "set 'action: nxdomain'");
	QFW_ARRAY_EACH(const qfw_mitigation_policy_t, entry, &prsd->policies) {
		ok = ok && notice_mitigation(policy, entry);
	}
	return ok;
}

static bool notice_missing_cache(qfw_policy_t *policy)
{
	const qfw_prsd_t *prsd = &policy->settings.defence.prsd;
	bool applies = prsd->enabled && prsd->max_hit_ratio < 1;
	const char *key = "maximum-cache-hit-ratio";
	return !applies ||
	       notice_unless_set(
		       policy, policy->settings.written, "upstream",
		       qfw_node_get(prsd->written, key), key,
		       "an authoritative server has no cache without 'upstream', so this always holds; use maximum-queries-per-child-ratio");
}

bool qfw_notices_add(qfw_policy_t *policy)
{
	return notice_options(policy) && notice_meters(policy) && notice_prsd(policy) &&
	       notice_missing_cache(policy);
}

bool qfw_notices_add_blocked_parent(qfw_policy_t *policy, qfw_by_t by, const qfw_array_t *texts,
                                    const qfw_blocked_parent_t *search)
{
	bool blocks_the_rest =
		by == QFW_BY_QUERY_RULES && policy->settings.query_default == QFW_ACTION_BLOCK;
	const knot_dname_t *name =
		search->found == NULL && blocks_the_rest ? search->inner : search->found;
	qfw_error_t *message = name != NULL ? add_remark(policy, LOG_WARNING) : NULL;
	if (message == NULL) {
		return name == NULL;
	}
	char text[64];
	qfw_name_text(name, text, sizeof(text));
	qfw_error_set(message,
	              "%s is blocked but names below it are not, and in a signed zone validating "
	              "resolvers fail on those too; block all under it, or use 'refuse'",
	              text);
	if (search->found == NULL) {
		(void)qfw_settings_blame(&policy->settings, "query-default", message);
	} else {
		(void)qfw_policy_blame_rule(policy, by, search->rule,
		                            ((const qfw_text_t *)texts->items)[search->rule].line,
		                            message);
	}
	return true;
}
