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
	if (policy->deny != NULL && QFW_UNLIKELY(!qfw_screen_clears(policy->deny_screen, client)) &&
	    covers(policy->deny, client, scope)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_DENIED);
	}
	if (policy->allow != NULL && !covers(policy->allow, client, scope)) {
		return stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_IP_NOT_ALLOWED);
	}
	if (!policy->by_country ||
	    (policy->country_screen != NULL && qfw_screen_clears(policy->country_screen, client))) {
		return false;
	}
	verdict->country = country_of(policy, client.addr, scope);
	if (!qfw_policy_refuses_country(policy, verdict->country)) {
		return false;
	}
	bool denied = qfw_countries_has(&policy->settings.deny_countries, verdict->country);
	return stop(verdict, QFW_ACTION_REFUSE,
	            denied ? QFW_REASON_COUNTRY_DENIED : QFW_REASON_COUNTRY_NOT_ALLOWED);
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
                             qfw_addr_t source, bool has_ecs, qfw_verdict_t *verdict)
{
	if (has_ecs && policy->by_subnet && believes_subnet(policy, query, &verdict->subnet)) {
		verdict->has_subnet = true;
		return judge_subnet(policy, verdict);
	}
	return judge_client(policy, (qfw_net_t){ source, QFW_ADDR_BITS }, NULL, verdict);
}

/*! Step 5. */
QFW_INLINE bool judge_qtype(const qfw_policy_t *policy, const qfw_query_t *query,
                            qfw_verdict_t *verdict)
{
	return qfw_qtypes_has(&policy->settings.refuse_qtypes, query->qtype) &&
	       stop(verdict, QFW_ACTION_REFUSE, QFW_REASON_QTYPE_REFUSED);
}

QFW_NOINLINE static bool over_limit(const qfw_policy_t *policy, const qfw_query_t *query,
                                    qfw_reason_t reason, qfw_verdict_t *verdict)
{
	qfw_action_t action = policy->settings.rate_limit_action;
	return (action != QFW_ACTION_TRUNCATE || !qfw_query_verified(query)) &&
	       stop(verdict, action, reason);
}

/*! Step 6. */
QFW_INLINE bool judge_source_rate(const qfw_policy_t *policy, const qfw_state_t *state,
                                  const qfw_query_t *query, uint64_t hash, uint32_t cost,
                                  qfw_time_t now, qfw_verdict_t *verdict)
{
	qfw_ask_t ask = { .cost = cost, .below = policy->settings.rate_limit_qps };
	return state->sources != NULL &&
	       QFW_UNLIKELY(!qfw_limiter_ask(state->sources, hash, ask, now)) &&
	       over_limit(policy, query, QFW_REASON_RATE_LIMITED, verdict);
}

/*! Step 6 and the total limit. A query that either of them stops is charged to neither. */
QFW_NOINLINE static bool judge_both_rates(const qfw_policy_t *policy, const qfw_state_t *state,
                                          const qfw_query_t *query, uint64_t hash, qfw_time_t now,
                                          qfw_verdict_t *verdict)
{
	qfw_ask_t total = { .cost = 0, .below = policy->settings.total_limit_qps };
	bool has_room = qfw_limiter_ask_total(state->total, total, now);
	if (judge_source_rate(policy, state, query, hash, has_room ? 1 : 0, now, verdict)) {
		return true;
	}
	total.cost = 1;
	return (!has_room || !qfw_limiter_ask_total(state->total, total, now)) &&
	       over_limit(policy, query, QFW_REASON_TOTAL_LIMITED, verdict);
}

QFW_INLINE bool judge_rate(const qfw_policy_t *policy, const qfw_state_t *state,
                           const qfw_query_t *query, uint64_t hash, qfw_time_t now,
                           qfw_verdict_t *verdict)
{
	if (state->total != NULL) {
		return judge_both_rates(policy, state, query, hash, now, verdict);
	}
	return judge_source_rate(policy, state, query, hash, 1, now, verdict);
}

QFW_INLINE void judge(const qfw_policy_t *policy, const qfw_state_t *state,
                      const qfw_query_t *query, qfw_addr_t source, bool has_ecs, qfw_time_t now,
                      qfw_verdict_t *verdict)
{
	if (policy->exempt != NULL && qfw_map_get(policy->exempt, source)) {
		verdict->exempt = true;
		return;
	}
	uint64_t hash = 0;
	if (state->sources != NULL) {
		qfw_addr_t mask = policy->limit_mask[qfw_addr_is_v4(source)];
		hash = qfw_limiter_locate(state->sources, qfw_addr_and(source, mask));
	}
	(void)(judge_origin(policy, query, source, has_ecs, verdict) ||
	       judge_qtype(policy, query, verdict) ||
	       judge_rate(policy, state, query, hash, now, verdict));
}

QFW_NOINLINE static void judge_any(const qfw_policy_t *policy, const qfw_state_t *state,
                                   const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict)
{
	judge(policy, state, query, query->source, query->ecs != NULL, now, verdict);
}

void qfw_judge(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
               qfw_time_t now, qfw_verdict_t *verdict)
{
	*verdict =
		(qfw_verdict_t){ .action = QFW_ACTION_ALLOW, .dry_run = policy->settings.dry_run };
	// The commonest kind of query gets a copy of the stages with the other kinds compiled out.
	if (QFW_LIKELY(qfw_addr_is_v4(query->source) && query->ecs == NULL)) {
		judge(policy, state, query, qfw_addr_v4((uint32_t)query->source.low), false, now,
		      verdict);
	} else {
		judge_any(policy, state, query, now, verdict);
	}
}

qfw_country_t qfw_judge_country(const qfw_policy_t *policy, const qfw_query_t *query,
                                const qfw_verdict_t *verdict)
{
	return country_of(policy, verdict->has_subnet ? verdict->subnet.addr : query->source, NULL);
}
