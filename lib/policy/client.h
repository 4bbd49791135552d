// SPDX-License-Identifier: GPL-3.0-or-later

/*! Judging who asks, by address, country and AS number. Inline, so that each caller gets only its
 * case. */

#pragma once

#include "lib/geo/geoip.h"
#include "lib/net/ranges.h"
#include "lib/policy/policy.h"

/*! With a `scope`, the client is a subnet, as for qfw_set_covers(). Without, it is one address. */
QFW_INLINE bool qfw_client_in(const qfw_map_t *set, qfw_net_t client, unsigned *scope)
{
	return scope != NULL ? qfw_set_covers(set, client, scope) :
	                       qfw_map_get(set, client.addr) != 0;
}

/*! Looks the client up in a database, which may be NULL. `scope` is as above. */
QFW_INLINE uint32_t qfw_client_look_up(const qfw_map_t *table, qfw_addr_t addr, unsigned *scope)
{
	if (table == NULL) {
		return 0;
	}
	if (scope == NULL) {
		return qfw_geoip_get(table, addr);
	}
	unsigned length;
	uint32_t value = qfw_geoip_get_net(table, addr, &length);
	*scope = QFW_MAX(*scope, length);
	return value;
}

QFW_INLINE bool qfw_client_deny(const qfw_policy_t *policy, qfw_verdict_t *verdict,
                                qfw_reason_t reason)
{
	return qfw_verdict_stop(verdict, policy->settings.deny_action, reason);
}

QFW_INLINE bool qfw_client_judge_country(const qfw_policy_t *policy, qfw_net_t client,
                                         unsigned *scope, qfw_verdict_t *verdict)
{
	if (policy->country_prefilter != NULL &&
	    qfw_prefilter_rules_out(policy->country_prefilter, client)) {
		return false;
	}
	verdict->country = (qfw_country_t)qfw_client_look_up(policy->geoip, client.addr, scope);
	return qfw_policy_refuses_country(policy, verdict->country) &&
	       qfw_client_deny(
		       policy, verdict,
		       qfw_countries_has(&policy->settings.deny_countries, verdict->country) ?
			       QFW_REASON_COUNTRY_DENIED :
			       QFW_REASON_COUNTRY_NOT_ALLOWED);
}

QFW_INLINE bool qfw_client_judge_asn(const qfw_policy_t *policy, qfw_net_t client, unsigned *scope,
                                     qfw_verdict_t *verdict)
{
	if (qfw_prefilter_rules_out(policy->asn_prefilter, client)) {
		return false;
	}
	uint32_t asn = qfw_client_look_up(policy->asns, client.addr, scope);
	return qfw_policy_refuses_asn(policy, asn) &&
	       qfw_client_deny(policy, verdict,
	                       qfw_asns_has(&policy->settings.deny_asns, asn) ?
	                               QFW_REASON_ASN_DENIED :
	                               QFW_REASON_ASN_NOT_ALLOWED);
}

/*! Returns true if a step objects. */
QFW_INLINE bool qfw_client_judge(const qfw_policy_t *policy, qfw_net_t client, unsigned *scope,
                                 qfw_verdict_t *verdict)
{
	if (policy->deny != NULL &&
	    QFW_UNLIKELY(!qfw_prefilter_rules_out(policy->deny_prefilter, client)) &&
	    qfw_client_in(policy->deny, client, scope)) {
		return qfw_client_deny(policy, verdict, QFW_REASON_IP_DENIED);
	}
	if (policy->allow != NULL && !qfw_client_in(policy->allow, client, scope)) {
		return qfw_client_deny(policy, verdict, QFW_REASON_IP_NOT_ALLOWED);
	}
	return (policy->by_country && qfw_client_judge_country(policy, client, scope, verdict)) ||
	       (QFW_UNLIKELY(policy->asn_prefilter != NULL) &&
	        qfw_client_judge_asn(policy, client, scope, verdict));
}
