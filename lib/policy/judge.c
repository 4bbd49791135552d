// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/judge.h"

#include <libknot/descriptor.h>

#include "lib/net/ecs.h"
#include "lib/policy/client.h"

/*! One query on its way through the stages. Each returns true if it stops the query. */
typedef struct {
	const qfw_policy_t *policy;
	const qfw_state_t *state;
	const qfw_query_t *query;
	qfw_time_t now;
	qfw_verdict_t *verdict;
} case_t;

/*! Decides whether the query's subnet stands in for its source. */
static void read_subnet(const qfw_policy_t *policy, const qfw_query_t *query,
                        qfw_verdict_t *verdict)
{
	qfw_net_t *subnet = &verdict->subnet;
	if (query->ecs == NULL || !policy->by_subnet || query->qtype == KNOT_RRTYPE_AXFR ||
	    query->qtype == KNOT_RRTYPE_IXFR ||
	    !qfw_ecs_parse(query->ecs, query->ecs_size, subnet) ||
	    (policy->ecs_sources != NULL && !qfw_map_get(policy->ecs_sources, query->source))) {
		return;
	}
	verdict->has_subnet = qfw_ecs_plausible(*subnet, query->source);
	// With scope 0, the resolver would give this answer to its denied clients too.
	unsigned offset = qfw_addr_is_v4(subnet->addr) ? QFW_V4_OFFSET : 0;
	if (!verdict->has_subnet && subnet->length > offset) {
		verdict->scope = (uint8_t)(QFW_ADDR_BITS - offset);
	}
}

static bool is_refusal_target(const qfw_query_t *query)
{
	return query->name[0] == QFW_REFUSAL_LABEL[0] &&
	       memcmp(query->name, QFW_REFUSAL_LABEL, strlen(QFW_REFUSAL_LABEL)) == 0;
}

/*! Applies `ecs-refusal`, after a stage that the subnet can sway has stopped the query. */
static void choose_refusal(const qfw_policy_t *policy, const qfw_query_t *query,
                           qfw_verdict_t *verdict)
{
	if (verdict->has_subnet && verdict->action == QFW_ACTION_REFUSE &&
	    policy->settings.ecs_refusal == QFW_ACTION_CNAME) {
		verdict->action = is_refusal_target(query) ? QFW_ACTION_BLOCK : QFW_ACTION_CNAME;
	}
}

static void lengthen_scope(qfw_verdict_t *verdict, unsigned scope)
{
	if (verdict->has_subnet) {
		scope -= qfw_addr_is_v4(verdict->subnet.addr) ? QFW_V4_OFFSET : 0;
		verdict->scope = (uint8_t)QFW_MAX(verdict->scope, scope);
	}
}

static qfw_net_t client_of(const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	return verdict->has_subnet ? verdict->subnet : (qfw_net_t){ query->source, QFW_ADDR_BITS };
}

/*! Returns true if a rule decides, whatever its action. */
QFW_NOINLINE static bool run_rules_apart(const qfw_policy_t *policy, const qfw_rules_t *rules,
                                         const qfw_query_t *query, const qfw_response_t *response,
                                         const qfw_state_t *state, qfw_time_t now,
                                         qfw_verdict_t *verdict)
{
	// Set one by one, to leave the scratch space alone.
	qfw_facts_t facts;
	facts.query = query;
	facts.response = response;
	facts.view = verdict->view;
	facts.geoip = policy->geoip;
	facts.asns = policy->asns;
	facts.pods = state->pods;
	facts.needs_pod_labels = policy->needs_pod_labels;
	facts.has_pod = false;
	facts.counting = (qfw_counting_t){ state->keys, now };
	facts.is_read_only = verdict->read_only;
	facts.is_within_limit = false;
	facts.client = client_of(query, verdict);
	facts.scope = facts.client.length;
	facts.draws = (uint64_t)rules->by << 32;
	facts.fault = QFW_FAULT_NONE;
	bool decided = qfw_rules_run(rules, &facts, verdict);
	lengthen_scope(verdict, facts.scope);
	return decided;
}

QFW_INLINE bool run_rules(case_t c, const qfw_rules_t *rules, const qfw_response_t *response)
{
	return run_rules_apart(c.policy, rules, c.query, response, c.state, c.now, c.verdict);
}

/*! After a rule has decided: tells if it stops the query, and if not, notes which it was. */
static bool objects(qfw_verdict_t *verdict, qfw_reason_t reason, uint32_t *allowed_by)
{
	if (verdict->action != QFW_ACTION_ALLOW) {
		return qfw_verdict_stop(verdict, verdict->action, reason);
	}
	*allowed_by = verdict->index;
	verdict->by = QFW_BY_NONE;
	return false;
}

static bool judge_view(case_t c)
{
	const qfw_view_t *view = qfw_views_find(&c.policy->views, c.query);
	c.verdict->view = view;
	if (view == NULL || view->answer == QFW_ACTION_ALLOW) {
		return false;
	}
	c.verdict->by = QFW_BY_VIEWS;
	c.verdict->index = (uint32_t)(view - c.policy->views.items);
	return qfw_verdict_stop(c.verdict, view->answer, QFW_REASON_VIEW);
}

/*! By address and country. `exempt-if` is asked only when it would make a difference. */
static bool judge_client(case_t c)
{
	qfw_verdict_t *verdict = c.verdict;
	read_subnet(c.policy, c.query, verdict);
	qfw_net_t client = client_of(c.query, verdict);
	unsigned scope = client.length;
	bool stopped = verdict->has_subnet ? qfw_client_judge(c.policy, client, &scope, verdict) :
	                                     qfw_client_judge(c.policy, client, NULL, verdict);
	lengthen_scope(verdict, scope);
	if (!stopped || c.policy->exempt_if.steps.count == 0 ||
	    !run_rules(c, &c.policy->exempt_if, NULL)) {
		return stopped;
	}
	return objects(verdict, QFW_REASON_QUERY_RULE, &verdict->exempted_by);
}

QFW_INLINE bool judge_qtype(case_t c)
{
	return qfw_qtypes_has(&c.policy->settings.refuse_qtypes, c.query->qtype) &&
	       qfw_verdict_stop(c.verdict, QFW_ACTION_REFUSE, QFW_REASON_QTYPE_REFUSED);
}

static bool judge_name(case_t c)
{
	return c.policy->deny_names != NULL &&
	       qfw_name_set_find(c.policy->deny_names, c.query->name) != NULL &&
	       qfw_client_deny(c.policy, c.verdict, QFW_REASON_NAME_DENIED);
}

static bool judge_rules(case_t c)
{
	qfw_verdict_t *verdict = c.verdict;
	const qfw_rules_t *rules = &c.policy->query_rules;
	if (rules->steps.count > 0 && run_rules(c, rules, NULL)) {
		return objects(verdict, QFW_REASON_QUERY_RULE, &verdict->allowed_by);
	}
	if (!qfw_verdict_apply(verdict, c.query, c.policy->settings.query_default,
	                       QFW_REASON_QUERY_RULE)) {
		return false;
	}
	verdict->by = QFW_BY_QUERY_DEFAULT;
	return true;
}

/*! The stages in which a subnet can stand in for the source, and those between them. */
static bool judge_client_and_question(case_t c)
{
	qfw_verdict_t *verdict = c.verdict;
	if (judge_client(c) || judge_qtype(c) || judge_name(c) || judge_rules(c)) {
		if (verdict->reason != QFW_REASON_QTYPE_REFUSED &&
		    verdict->reason != QFW_REASON_NAME_DENIED) {
			choose_refusal(c.policy, c.query, verdict);
		}
		return true;
	}
	// A rule may refuse one name only, and a wildcard must not answer for where its CNAME
	// leads.
	return verdict->has_subnet && c.policy->settings.ecs_refusal == QFW_ACTION_CNAME &&
	       is_refusal_target(c.query) &&
	       qfw_verdict_stop(verdict, QFW_ACTION_BLOCK, QFW_REASON_QUERY_RULE);
}

QFW_INLINE bool judge_manual(case_t c)
{
	return QFW_UNLIKELY(qfw_manual_table(c.state->manual) != NULL) &&
	       qfw_manual_judge(c.state->manual, c.query, c.now, c.verdict);
}

/*! Unlike this server's operator, another server cannot block what is in `exclude-ranges`. */
static bool judge_shared(case_t c)
{
	const qfw_manual_t *blocks = c.state->sync.tables.remote;
	const qfw_guard_t *guard = &c.state->defence.guard;
	return blocks != NULL && qfw_blocks_any(qfw_manual_table(blocks)) &&
	       (guard->config == NULL || !qfw_guard_excludes(guard, c.query)) &&
	       qfw_manual_judge(blocks, c.query, c.now, c.verdict);
}

static bool judge_fleet(case_t c)
{
	return judge_shared(c) &&
	       qfw_defence_judge_behind(&c.state->defence, c.query, c.now, c.verdict);
}

static bool judge_defence(case_t c)
{
	return c.state->defence.guard.config != NULL &&
	       qfw_defence_judge(&c.state->defence, c.query, c.now, c.verdict);
}

QFW_INLINE uint64_t locate_source(case_t c, qfw_addr_t source)
{
	if (c.state->sources == NULL) {
		return 0;
	}
	qfw_addr_t mask = c.policy->limit_mask[qfw_addr_is_v4(source)];
	return qfw_limiter_locate(c.state->sources, qfw_addr_and(source, mask));
}

/*! Admits a query whose whole price fits, and takes `charge` for it. */
QFW_INLINE bool judge_source_rate(case_t c, uint64_t hash, uint32_t price, uint32_t charge)
{
	if (c.state->sources == NULL || price == 0) {
		return false;
	}
	qfw_ask_t ask = { .cost = charge, .below = c.policy->rate_budget - price + 1 };
	bool admitted = (price <= QFW_PRICE_UNIT || price <= c.policy->rate_budget) &&
	                qfw_limiter_ask(c.state->sources, hash, ask, c.now);
	return QFW_UNLIKELY(!admitted) &&
	       qfw_verdict_apply(c.verdict, c.query, c.policy->settings.rate_limit_action,
	                         QFW_REASON_RATE_LIMITED);
}

/*! The two rate limits. A query that either of them stops is charged to neither. */
static bool judge_rates(case_t c, uint64_t hash)
{
	if (c.state->sources == NULL && c.state->total == NULL) {
		return false;
	}
	uint32_t price = c.verdict->view != NULL ? c.verdict->view->price : c.policy->price_unit;
	qfw_limiter_t *all = c.state->total;
	qfw_ask_t total = { .cost = 0, .below = c.policy->settings.total_limit_qps };
	bool has_room = all == NULL || qfw_limiter_ask_total(all, total, c.now);
	if (judge_source_rate(c, hash, price, has_room && !c.verdict->read_only ? price : 0)) {
		return true;
	}
	// A flood that another module holds off must not use up what is meant for everyone else.
	total.cost = !c.verdict->read_only && !c.verdict->ended;
	return all != NULL && (!has_room || !qfw_limiter_ask_total(all, total, c.now)) &&
	       qfw_verdict_apply(c.verdict, c.query, c.policy->settings.rate_limit_action,
	                         QFW_REASON_TOTAL_LIMITED);
}

/*! It comes last, since only then is it known if the query would be forwarded. */
QFW_INLINE bool judge_forwarding(case_t c)
{
	if (QFW_LIKELY(c.verdict->pool == QFW_NO_POOL) || c.query->qtype != KNOT_RRTYPE_ANY ||
	    !c.policy->settings.upstream.refuses_any) {
		return false;
	}
	c.verdict->by = QFW_BY_UPSTREAM;
	c.verdict->index = 0;
	return qfw_verdict_stop(c.verdict, QFW_ACTION_REFUSE, QFW_REASON_QTYPE_REFUSED);
}

QFW_INLINE bool is_exempt(case_t c, qfw_addr_t source)
{
	if (c.policy->exempt == NULL || !qfw_map_get(c.policy->exempt, source)) {
		return false;
	}
	c.verdict->exempt = true;
	return true;
}

QFW_INLINE bool has_exempt_key(case_t c)
{
	c.verdict->exempt = c.policy->settings.exempt_keys.count > 0 && c.query->has_exempt_key;
	return c.verdict->exempt;
}

/*!
 * Stops a query that overload sheds. It gets the verdict of any stage that the XDP program could
 * decide too, so that a list or a block never stops applying. It is not worth the dearer ones.
 */
static bool judge_shed(case_t c, qfw_action_t action)
{
	qfw_verdict_t *verdict = c.verdict;
	read_subnet(c.policy, c.query, verdict);
	if ((!verdict->has_subnet && c.policy->exempt_if.steps.count == 0 &&
	     qfw_client_judge(c.policy, client_of(c.query, verdict), NULL, verdict)) ||
	    judge_qtype(c) || judge_name(c)) {
		return true;
	}
	bool is_blocked = judge_manual(c) || judge_fleet(c) ||
	                  (c.state->defence.guard.config != NULL &&
	                   qfw_defence_judge_source(&c.state->defence, c.query, c.now, verdict));
	return (is_blocked && verdict->action != QFW_ACTION_BLOCK) ||
	       qfw_verdict_stop(verdict, action, QFW_REASON_OVERLOAD);
}

/*! Leaves the query's standing, which `explain` judges by its likeliest fate. */
QFW_NOINLINE static bool judge_overload(const qfw_policy_t *policy, const qfw_state_t *state,
                                        const qfw_query_t *query, qfw_time_t now,
                                        qfw_verdict_t *verdict, unsigned *standing)
{
	case_t c = { policy, state, query, now, verdict };
	qfw_overload_t *overload = c.state->overload;
	qfw_action_t action;
	if (c.verdict->read_only) {
		*standing = qfw_overload_standing(overload, c.query);
		action = qfw_shares_action(qfw_overload_shares(overload, *standing),
		                           QFW_WHOLE_SHARE / 2);
	} else {
		*standing = qfw_overload_visit(overload, c.query);
		action = qfw_overload_draw(overload, *standing, now);
	}
	return action != QFW_ACTION_ALLOW && judge_shed(c, action);
}

/*! Tells if the verdict is one that shedding would not have replaced. */
QFW_INLINE bool is_unsheddable(const qfw_verdict_t *verdict)
{
	return verdict->action == QFW_ACTION_ALLOW ?
	               verdict->exempt :
	               (verdict->reason <= QFW_REASON_NAME_DENIED &&
	                verdict->by != QFW_BY_UPSTREAM) ||
	                       verdict->reason == QFW_REASON_VIEW ||
	                       verdict->reason == QFW_REASON_DYNAMIC_BLOCK;
}

/*! For `flood-defence`, after the stages. `standing` is QFW_STANDINGS unless one has found it. */
QFW_NOINLINE QFW_FLATTEN static void count_arrival(qfw_overload_t *overload,
                                                   const qfw_query_t *query,
                                                   const qfw_verdict_t *verdict, unsigned standing)
{
	if (QFW_UNLIKELY(is_unsheddable(verdict))) {
		standing = QFW_UNSHEDDABLE;
	} else if (standing == QFW_STANDINGS) {
		standing = qfw_overload_visit(overload, query);
	}
	qfw_overload_count(overload, query, standing);
}

QFW_INLINE void judge_stages(case_t c)
{
	c.verdict->view = NULL;
	c.verdict->exempted_by = c.verdict->allowed_by = QFW_NO_RULE;
	c.verdict->pool =
		QFW_UNLIKELY(c.policy->forwards) &&
				qfw_upstream_covers(&c.policy->settings.upstream, c.query) ?
			QFW_DEFAULT_POOL :
			QFW_NO_POOL;
	unsigned standing = QFW_STANDINGS;
	if (!is_exempt(c, c.query->source) && !has_exempt_key(c)) {
		uint64_t hash = locate_source(c, c.query->source);
		(void)(judge_view(c) ||
		       (QFW_UNLIKELY(qfw_state_is_overloaded(c.state)) &&
		        judge_overload(c.policy, c.state, c.query, c.now, c.verdict, &standing)) ||
		       judge_client_and_question(c) || judge_manual(c) || judge_fleet(c) ||
		       judge_defence(c) || judge_rates(c, hash) || judge_forwarding(c));
	}
	if (c.state->overload != NULL && !c.verdict->read_only) {
		count_arrival(c.state->overload, c.query, c.verdict, standing);
	}
}

QFW_NOINLINE QFW_FLATTEN static void judge_any(const qfw_policy_t *policy, const qfw_state_t *state,
                                               const qfw_query_t *query, qfw_time_t now,
                                               qfw_verdict_t *verdict)
{
	judge_stages((case_t){ policy, state, query, now, verdict });
}

/*! The same for the commonest case, with the stages that cannot apply to it left out. */
QFW_INLINE void judge_plain(case_t c)
{
	qfw_addr_t source = qfw_addr_v4((uint32_t)c.query->source.low);
	if (!is_exempt(c, source)) {
		uint64_t hash = locate_source(c, source);
		(void)(qfw_client_judge(c.policy, (qfw_net_t){ source, QFW_ADDR_BITS }, NULL,
		                        c.verdict) ||
		       judge_qtype(c) || judge_manual(c) ||
		       judge_source_rate(c, hash, QFW_PRICE_UNIT, QFW_PRICE_UNIT));
	}
	if (c.state->overload != NULL) {
		count_arrival(c.state->overload, c.query, c.verdict, QFW_STANDINGS);
	}
}

QFW_INLINE void open_verdict(const qfw_policy_t *policy, qfw_verdict_t *verdict)
{
	memset(verdict, 0, offsetof(qfw_verdict_t, subnet));
	verdict->dry_run = policy->settings.dry_run;
}

void qfw_judge(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
               qfw_time_t now, qfw_verdict_t *verdict)
{
	open_verdict(policy, verdict);
	if (QFW_LIKELY(!policy->detailed && qfw_addr_is_v4(query->source) && query->ecs == NULL &&
	               !qfw_state_is_overloaded(state))) {
		judge_plain((case_t){ policy, state, query, now, verdict });
	} else {
		judge_any(policy, state, query, now, verdict);
	}
}

void qfw_judge_detailed(const qfw_policy_t *policy, const qfw_state_t *state,
                        const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict)
{
	open_verdict(policy, verdict);
	judge_stages((case_t){ policy, state, query, now, verdict });
}

void qfw_judge_read_only(const qfw_policy_t *policy, const qfw_state_t *state,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict)
{
	*verdict = (qfw_verdict_t){ .dry_run = policy->settings.dry_run,
		                    .read_only = true,
		                    .limited_by = QFW_NO_RULE };
	judge_any(policy, state, query, now, verdict);
}

void qfw_judge_ended(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
                     qfw_time_t now, qfw_verdict_t *verdict)
{
	*verdict = (qfw_verdict_t){ .dry_run = policy->settings.dry_run, .ended = true };
	judge_any(policy, state, query, now, verdict);
}

void qfw_judge_response(const qfw_policy_t *policy, const qfw_state_t *state,
                        const qfw_query_t *query, const qfw_response_t *response, qfw_time_t now,
                        qfw_verdict_t *verdict)
{
	verdict->logged_count = 0;
	verdict->logs_mitigation = false;
	verdict->allowed_by = QFW_NO_RULE;
	if (policy->response_rules.steps.count > 0 &&
	    run_rules((case_t){ policy, state, query, now, verdict }, &policy->response_rules,
	              response)) {
		objects(verdict, QFW_REASON_RESPONSE_RULE, &verdict->allowed_by);
		choose_refusal(policy, query, verdict);
	}
	if (state->defence.guard.config != NULL && verdict->action == QFW_ACTION_ALLOW) {
		qfw_defence_respond(&state->defence, query, response, now, verdict);
	}
}

/*! After a stage: tells if it has dropped the message, and takes any other verdict back. */
static bool drops(case_t c, bool stopped)
{
	if (stopped && c.verdict->action == QFW_ACTION_DROP) {
		return true;
	}
	c.verdict->action = QFW_ACTION_ALLOW;
	c.verdict->by = QFW_BY_NONE;
	c.verdict->fault = QFW_FAULT_NONE;
	return false;
}

void qfw_judge_malformed(const qfw_policy_t *policy, const qfw_state_t *state,
                         const qfw_query_t *query, qfw_time_t now, qfw_verdict_t *verdict)
{
	case_t c = { policy, state, query, now, verdict };
	*verdict = (qfw_verdict_t){ .dry_run = policy->settings.dry_run, .ended = true };
	if (state->overload != NULL) {
		qfw_overload_count(state->overload, query, QFW_UNSHEDDABLE);
	}
	bool denies = policy->settings.deny_action == QFW_ACTION_DROP;
	if (is_exempt(c, query->source) || has_exempt_key(c) || drops(c, judge_view(c)) ||
	    drops(c, denies && (judge_client(c) || judge_name(c))) || drops(c, judge_rules(c)) ||
	    drops(c, judge_manual(c)) || drops(c, judge_shared(c)) ||
	    drops(c, state->defence.guard.config != NULL &&
	                     qfw_defence_judge_malformed(&state->defence, query, now, verdict))) {
		return;
	}
	if (policy->settings.rate_limit_action == QFW_ACTION_DROP) {
		(void)judge_rates(c, locate_source(c, query->source));
	}
}

void qfw_judge_error(const qfw_state_t *state, const qfw_query_t *query,
                     const qfw_response_t *response, qfw_time_t now)
{
	qfw_defence_count_source(&state->defence, query, response, now);
}

qfw_country_t qfw_judge_country(const qfw_policy_t *policy, const qfw_query_t *query,
                                const qfw_verdict_t *verdict)
{
	return (qfw_country_t)qfw_client_look_up(policy->geoip, client_of(query, verdict).addr,
	                                         NULL);
}

uint32_t qfw_judge_asn(const qfw_policy_t *policy, const qfw_query_t *query,
                       const qfw_verdict_t *verdict)
{
	return qfw_client_look_up(policy->asns, client_of(query, verdict).addr, NULL);
}
