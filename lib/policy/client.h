// SPDX-License-Identifier: GPL-3.0-or-later

/*! Judging who asks, by address and country. Inline, so that each caller gets only its case. */

#pragma once

#include "lib/geo/geoip.h"
#include "lib/policy/policy.h"

/*!
 * Tells if a set covers all of the client.
 *
 * With a `scope`, the client is a subnet, and the scope is lengthened to keep out addresses
 * that would fare otherwise. Without, it is one address.
 */
QFW_INLINE bool qfw_client_in(const qfw_map_t *set, qfw_net_t client, unsigned *scope)
{
	if (scope == NULL) {
		return qfw_map_get(set, client.addr);
	}
	unsigned length;
	bool inside = qfw_map_get_net(set, client.addr, &length);
	// Where the set holds just the start of the subnet, no scope short of a host is safe.
	*scope = QFW_MAX(*scope, inside && length > client.length ? QFW_ADDR_BITS : length);
	return inside && length <= client.length;
}

QFW_INLINE qfw_country_t qfw_client_country(const qfw_policy_t *policy, qfw_addr_t addr,
                                            unsigned *scope)
{
	if (policy->geoip == NULL) {
		return QFW_COUNTRY_UNKNOWN;
	}
	if (scope == NULL) {
		return qfw_geoip_get(policy->geoip, addr);
	}
	unsigned length;
	qfw_country_t country = qfw_geoip_get_net(policy->geoip, addr, &length);
	*scope = QFW_MAX(*scope, length);
	return country;
}

/*! Returns true if a step objects. */
QFW_INLINE bool qfw_client_judge(const qfw_policy_t *policy, qfw_net_t client, unsigned *scope,
                                 qfw_verdict_t *verdict)
{
	if (policy->deny != NULL &&
	    QFW_UNLIKELY(!qfw_prefilter_rules_out(policy->deny_prefilter, client)) &&
	    qfw_client_in(policy->deny, client, scope)) {
		return qfw_verdict_stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_DENIED);
	}
	if (policy->allow != NULL && !qfw_client_in(policy->allow, client, scope)) {
		return qfw_verdict_stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_NOT_ALLOWED);
	}
	if (!policy->by_country || (policy->country_prefilter != NULL &&
	                            qfw_prefilter_rules_out(policy->country_prefilter, client))) {
		return false;
	}
	verdict->country = qfw_client_country(policy, client.addr, scope);
	if (!qfw_policy_refuses_country(policy, verdict->country)) {
		return false;
	}
	bool denied = qfw_countries_has(&policy->settings.deny_countries, verdict->country);
	return qfw_verdict_stop(verdict, QFW_ACTION_REFUSE,
	                        denied ? QFW_REASON_COUNTRY_DENIED :
	                                 QFW_REASON_COUNTRY_NOT_ALLOWED);
}
