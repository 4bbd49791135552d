// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/judge.h"

#include <libknot/descriptor.h>

#include "lib/geo/geoip.h"
#include "lib/net/ecs.h"

QFW_INLINE bool stop(qfw_verdict_t *verdict, qfw_action_t action, qfw_reason_t reason)
{
	verdict->action = action;
	verdict->reason = reason;
	return true;
}

static bool believes_subnet(const qfw_policy_t *policy, const qfw_query_t *query, qfw_net_t *subnet)
{
	return query->qtype != KNOT_RRTYPE_AXFR && query->qtype != KNOT_RRTYPE_IXFR &&
	       qfw_ecs_parse(query->ecs, query->ecs_size, subnet) &&
	       qfw_ecs_plausible(*subnet, query->source) &&
	       (policy->ecs_sources == NULL || qfw_map_get(policy->ecs_sources, query->source));
}

/*!
 * Tells if a set covers all of the client.
 *
 * With a `scope`, the client is a subnet, and the scope is lengthened to keep out addresses
 * that would fare otherwise. Without, it is one address.
 */
QFW_INLINE bool covers(const qfw_map_t *set, qfw_net_t client, unsigned *scope)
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

QFW_INLINE qfw_country_t country_of(const qfw_policy_t *policy, qfw_addr_t addr, unsigned *scope)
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

/*! Steps 1 to 4. */
QFW_INLINE bool judge_client(const qfw_policy_t *policy, qfw_net_t client, unsigned *scope,
                             qfw_verdict_t *verdict)
{
	if (policy->deny != NULL && covers(policy->deny, client, scope)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_DENIED);
	}
	if (policy->allow != NULL && !covers(policy->allow, client, scope)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_NOT_ALLOWED);
	}
	if (!policy->by_country) {
		return false;
	}
	const qfw_settings_t *settings = &policy->settings;
	qfw_country_t country = country_of(policy, client.addr, scope);
	verdict->country = country;
	if (qfw_countries_has(&settings->deny_countries, country)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_COUNTRY_DENIED);
	}
	if (settings->allow_countries.any &&
	    !qfw_countries_has(&settings->allow_countries, country)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_COUNTRY_NOT_ALLOWED);
	}
	return false;
}

QFW_NOINLINE static bool judge_subnet(const qfw_policy_t *policy, qfw_verdict_t *verdict)
{
	qfw_net_t subnet = verdict->subnet;
	unsigned scope = subnet.length;
	bool stopped = judge_client(policy, subnet, &scope, verdict);
	verdict->scope = (uint8_t)(scope - (qfw_addr_is_v4(subnet.addr) ? QFW_V4_OFFSET : 0));
	return stopped;
}

QFW_INLINE bool judge_origin(const qfw_policy_t *policy, const qfw_query_t *query,
                             qfw_verdict_t *verdict)
{
	if (query->ecs != NULL && policy->by_subnet &&
	    believes_subnet(policy, query, &verdict->subnet)) {
		verdict->has_subnet = true;
		return judge_subnet(policy, verdict);
	}
	return judge_client(policy, (qfw_net_t){ query->source, QFW_ADDR_BITS }, NULL, verdict);
}

/*! Step 5. */
QFW_INLINE bool judge_qtype(const qfw_policy_t *policy, const qfw_query_t *query,
                            qfw_verdict_t *verdict)
{
	return qfw_qtypes_has(&policy->settings.refuse_qtypes, query->qtype) &&
	       stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_QTYPE_REFUSED);
}

static bool over_limit(const qfw_policy_t *policy, const qfw_query_t *query, qfw_reason_t reason,
                       qfw_verdict_t *verdict)
{
	qfw_action_t action = policy->settings.rate_limit_action;
	return (action != QFW_ACTION_TRUNCATE || !qfw_query_verified(query)) &&
	       stop(verdict, action, reason);
}

/*! Step 6 and the total limit. A query that either of them stops is charged to neither. */
QFW_INLINE bool judge_rate(const qfw_policy_t *policy, const qfw_state_t *state,
                           const qfw_query_t *query, uint64_t hash, qfw_time_t now,
                           qfw_verdict_t *verdict)
{
	qfw_ask_t own = { .cost = 1, .below = policy->settings.rate_limit_qps };
	qfw_ask_t total = { .cost = 0, .below = policy->settings.total_limit_qps };
	if (state->total != NULL && !qfw_limiter_ask_total(state->total, total, now)) {
		own.cost = 0;
	}
	if (state->sources != NULL && !qfw_limiter_ask(state->sources, hash, own, now) &&
	    over_limit(policy, query, QFW_REASON_RATE_LIMITED, verdict)) {
		return true;
	}
	total.cost = 1;
	return state->total != NULL &&
	       (own.cost == 0 || !qfw_limiter_ask_total(state->total, total, now)) &&
	       over_limit(policy, query, QFW_REASON_TOTAL_LIMITED, verdict);
}

void qfw_judge(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
               qfw_time_t now, qfw_verdict_t *verdict)
{
	*verdict =
		(qfw_verdict_t){ .action = QFW_ACTION_ALLOW, .dry_run = policy->settings.dry_run };
	if (policy->exempt != NULL && qfw_map_get(policy->exempt, query->source)) {
		verdict->exempt = true;
		return;
	}

	uint64_t hash = 0;
	if (state->sources != NULL) {
		qfw_addr_t mask = policy->limit_mask[qfw_addr_is_v4(query->source)];
		hash = qfw_limiter_locate(state->sources, qfw_addr_and(query->source, mask));
	}
	bool stopped = judge_origin(policy, query, verdict) ||
	               judge_qtype(policy, query, verdict) ||
	               judge_rate(policy, state, query, hash, now, verdict);

	if (stopped && verdict->country == QFW_COUNTRY_UNKNOWN) {
		qfw_addr_t client = verdict->has_subnet ? verdict->subnet.addr : query->source;
		verdict->country = country_of(policy, client, NULL);
	}
}
