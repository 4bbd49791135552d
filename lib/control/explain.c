// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/explain.h"

#include "lib/control/entry.h"
#include "lib/control/kubernetes_report.h"
#include "lib/control/overload_report.h"
#include "lib/control/upstream_report.h"
#include "lib/dns/name.h"

typedef struct {
	const qfw_policy_t *policy;
	const qfw_query_t *query;
	qfw_verdict_t verdict;
	qfw_addr_t client;
	qfw_country_t country;
	uint32_t asn;
	json_t *stages;
	bool has_ended;
} account_t;

static bool stopped_for(const account_t *account, qfw_reason_t reason)
{
	return account->verdict.action != QFW_ACTION_ALLOW && account->verdict.reason == reason;
}

/*! Takes the entry over. `result` is for a stage that is set, was reached and did not decide. */
static void add_stage(account_t *account, const char *name, bool is_set, bool decides,
                      const char *result, json_t *entry)
{
	if (!is_set || account->has_ended) {
		result = is_set ? "not-reached" : "not-set";
		json_decref(entry);
		entry = NULL;
	} else if (decides) {
		result = account->verdict.exempt ? "exempt" :
		                                   qfw_action_name(account->verdict.action);
		account->has_ended = true;
	}
	json_array_append_new(account->stages, json_pack("{ss ss so*}", "stage", name, "result",
	                                                 result, "entry", entry));
}

static void explain_sender(account_t *account, const qfw_state_t *state)
{
	const qfw_policy_t *policy = account->policy;
	const qfw_verdict_t *verdict = &account->verdict;
	add_stage(account, "exempt-sources", policy->exempt != NULL, verdict->exempt, "pass",
	          verdict->exempt ?
	                  qfw_entry_of_address(policy, "exempt-sources", account->query->source) :
	                  NULL);
	add_stage(account, "views", policy->views.map != NULL,
	          stopped_for(account, QFW_REASON_VIEW), "pass",
	          verdict->view != NULL ?
	                  qfw_entry_at(policy, "views",
	                               (size_t)(verdict->view - policy->views.items)) :
	                  NULL);
	if (state->overload != NULL) {
		add_stage(account, "flood-defence", true, stopped_for(account, QFW_REASON_OVERLOAD),
		          "pass", NULL);
	}
}

static void explain_client(account_t *account)
{
	const qfw_policy_t *policy = account->policy;
	const qfw_verdict_t *verdict = &account->verdict;
	bool faulted = verdict->by == QFW_BY_EXEMPT_IF;
	bool skips = verdict->exempted_by != QFW_NO_RULE;
	add_stage(account, "exempt-if", policy->exempt_if.steps.count > 0, faulted,
	          skips ? "match" : "not-needed",
	          faulted || skips ? qfw_entry_at(policy, "exempt-if",
	                                          faulted ? verdict->index : verdict->exempted_by) :
	                             NULL);
	// It is asked only when one of the address and country checks objects.
	if (!account->has_ended && !skips && verdict->action != QFW_ACTION_ALLOW &&
	    verdict->reason <= QFW_LAST_CLIENT_REASON && policy->exempt_if.steps.count > 0) {
		json_object_set_new(
			json_array_get(account->stages, json_array_size(account->stages) - 1),
			"result", json_string("pass"));
	}

	const char *passed = skips ? "skipped" : "pass";
	bool denied = stopped_for(account, QFW_REASON_IP_DENIED);
	bool unlisted = stopped_for(account, QFW_REASON_IP_NOT_ALLOWED);
	add_stage(account, "deny-sources", policy->deny != NULL, denied, passed,
	          denied ? qfw_entry_of_address(policy, "deny-sources", account->client) : NULL);
	add_stage(account, "allow-sources", policy->allow != NULL, unlisted, passed,
	          policy->allow != NULL && !skips && !unlisted && !account->has_ended ?
	                  qfw_entry_of_address(policy, "allow-sources", account->client) :
	                  NULL);
	add_stage(account, "deny-countries", policy->settings.deny_countries.any,
	          stopped_for(account, QFW_REASON_COUNTRY_DENIED), passed,
	          qfw_entry_of_country(policy, "deny-countries", account->country));
	add_stage(account, "allow-countries", policy->settings.allow_countries.any,
	          stopped_for(account, QFW_REASON_COUNTRY_NOT_ALLOWED), passed,
	          qfw_entry_of_country(policy, "allow-countries", account->country));
	if (policy->settings.deny_asns.count > 0) {
		add_stage(account, "deny-asns", true, stopped_for(account, QFW_REASON_ASN_DENIED),
		          passed, qfw_entry_of_asn(policy, "deny-asns", account->asn));
	}
	if (policy->settings.allow_asns.count > 0) {
		add_stage(account, "allow-asns", true,
		          stopped_for(account, QFW_REASON_ASN_NOT_ALLOWED), passed,
		          qfw_entry_of_asn(policy, "allow-asns", account->asn));
	}
}

typedef struct {
	const account_t *account;
	json_t *entry;
	bool in_mitigations;
} search_t;

static bool covers(const qfw_target_t *target, const qfw_query_t *query)
{
	if (target->is_suffix) {
		return qfw_name_under(query->name, target->suffix) &&
		       !(target->unserved_only && query->zone != NULL);
	}
	return qfw_range_has(qfw_net_range(target->net), query->source) && target->port == 0 &&
	       !(target->unverified_only && query->proto != QFW_PROTO_UDP);
}

static void offer_block(const qfw_notice_t *block, uint32_t seconds_left, void *ctx)
{
	search_t *search = ctx;
	const account_t *account = search->account;
	bool fits = stopped_for(account, QFW_REASON_DYNAMIC_BLOCK) ?
	                    !search->in_mitigations && block->action == account->verdict.action :
	                    search->in_mitigations;
	if (search->entry == NULL && fits && covers(&block->target, account->query)) {
		qfw_error_t note;
		qfw_error_set(&note, "%s, %u s left%s%s", block->detector, seconds_left,
		              block->comment[0] != '\0' ? ": " : "", block->comment);
		search->entry = json_pack("{ss so so}", "option", "blocks", "text",
		                          qfw_target_json(&block->target), "note",
		                          qfw_json_string(note.text));
	}
}

/*! The verdict does not say which block it was, so this finds one that would give it. */
static json_t *block_entry(const account_t *account, const qfw_state_t *state, qfw_time_t now)
{
	search_t search = { .account = account };
	qfw_blocks_t *tables[QFW_BLOCK_TABLES];
	for (size_t i = qfw_block_tables_list(qfw_state_tables(state), tables);
	     i-- > 0 && search.entry == NULL;) {
		search.in_mitigations = tables[i] == state->defence.mitigations;
		qfw_blocks_each(tables[i], now, offer_block, &search);
	}
	return search.entry;
}

static json_t *rule_entry(const account_t *account)
{
	const qfw_verdict_t *verdict = &account->verdict;
	uint32_t decided_by =
		verdict->by == QFW_BY_QUERY_RULES ? verdict->index : verdict->allowed_by;
	uint32_t rule = decided_by != QFW_NO_RULE ? decided_by : verdict->limited_by;
	json_t *entry =
		rule != QFW_NO_RULE ? qfw_entry_at(account->policy, "query-rules", rule) : NULL;
	if (rule != decided_by) {
		json_object_set_new(entry, "within_limit", json_true());
	}
	return entry;
}

static void explain_question(account_t *account)
{
	const qfw_policy_t *policy = account->policy;
	const qfw_settings_t *settings = &policy->settings;
	const qfw_verdict_t *verdict = &account->verdict;
	add_stage(account, "refuse-qtypes", settings->refuse_qtypes.bits != NULL,
	          stopped_for(account, QFW_REASON_QTYPE_REFUSED) && verdict->by == QFW_BY_NONE,
	          "pass", qfw_entry_of_qtype(policy, "refuse-qtypes", account->query->qtype));
	if (policy->deny_names != NULL) {
		bool denied = stopped_for(account, QFW_REASON_NAME_DENIED);
		add_stage(account, "deny-names", true, denied, "pass",
		          denied ? qfw_entry_of_name(policy, account->query->name) : NULL);
	}

	bool by_rule = verdict->by == QFW_BY_QUERY_RULES;
	bool allowed = verdict->allowed_by != QFW_NO_RULE;
	add_stage(account, "query-rules", policy->query_rules.steps.count > 0, by_rule,
	          allowed ? "allow" : "pass", rule_entry(account));
	add_stage(account, "query-default", settings->query_default != QFW_ACTION_ALLOW,
	          verdict->by == QFW_BY_QUERY_DEFAULT, allowed ? "skipped" : "pass",
	          allowed ? NULL : qfw_entry_at(policy, "query-default", 0));

	if (stopped_for(account, QFW_REASON_QUERY_RULE) && verdict->by == QFW_BY_NONE) {
		add_stage(account, "ecs-refusal", true, true, NULL,
		          qfw_entry_at(policy, "ecs-refusal", 0));
	}
}

static void explain_upstream(account_t *account, const qfw_upstream_t *upstream, qfw_time_t now)
{
	const qfw_verdict_t *verdict = &account->verdict;
	if (verdict->by == QFW_BY_UPSTREAM) {
		add_stage(account, "upstream", true, true, NULL,
		          json_pack("{ss ss ss}", "option", "upstream", "text", "ANY", "note",
		                    "deprecate-any-requests is on"));
		return;
	}
	// An exempt query skips the checks, and is forwarded all the same.
	account->has_ended &= !verdict->exempt;
	bool forwards = verdict->pool != QFW_NO_POOL;
	add_stage(account, "upstream", true, false, forwards ? "forward" : "not-needed",
	          forwards ? qfw_upstream_entry(upstream, verdict->pool, account->query, now) :
	                     NULL);
	account->has_ended |= verdict->exempt;
}

static void explain_rest(account_t *account, const qfw_state_t *state, qfw_time_t now)
{
	const qfw_policy_t *policy = account->policy;
	const qfw_settings_t *settings = &policy->settings;
	const qfw_verdict_t *verdict = &account->verdict;
	bool blocked = stopped_for(account, QFW_REASON_DYNAMIC_BLOCK) ||
	               stopped_for(account, QFW_REASON_PRSD) ||
	               stopped_for(account, QFW_REASON_TUNNELING);
	add_stage(account, "blocks",
	          settings->defence.enabled || state->sync.config != NULL ||
	                  qfw_manual_table(state->manual) != NULL,
	          blocked, verdict->awaits_answer ? "needs-answer" : "pass",
	          blocked ? block_entry(account, state, now) : NULL);
	add_stage(account, "rate-limit-qps", state->sources != NULL,
	          stopped_for(account, QFW_REASON_RATE_LIMITED), "pass",
	          qfw_entry_at(policy, "rate-limit-qps", 0));
	add_stage(account, "total-limit-qps", state->total != NULL,
	          stopped_for(account, QFW_REASON_TOTAL_LIMITED), "pass",
	          qfw_entry_at(policy, "total-limit-qps", 0));
	if (state->upstream != NULL) {
		explain_upstream(account, state->upstream, now);
	}
	add_stage(account, "response-rules", policy->response_rules.steps.count > 0, false,
	          "needs-answer", NULL);
}

static void set_name(json_t *object, const char *key, const knot_dname_t *name)
{
	knot_dname_txt_storage_t text;
	if (name != NULL) {
		qfw_name_text(name, text, sizeof(text));
		qfw_json_set_text(object, key, text);
	}
}

json_t *qfw_explain(const qfw_policy_t *policy, const qfw_state_t *state, const qfw_query_t *query,
                    qfw_time_t now)
{
	account_t account = { .policy = policy, .query = query, .stages = json_array() };
	const qfw_verdict_t *verdict = &account.verdict;
	qfw_judge_read_only(policy, state, query, now, &account.verdict);
	account.client = verdict->has_subnet ? verdict->subnet.addr : query->source;
	account.country = qfw_judge_country(policy, query, verdict);
	account.asn = qfw_judge_asn(policy, query, verdict);
	explain_sender(&account, state);
	explain_client(&account);
	explain_question(&account);
	explain_rest(&account, state, now);

	json_t *result = json_pack("{ss ss ss sb}", "action", qfw_action_name(verdict->action),
	                           "client", qfw_addr_text(query->source).text, "type",
	                           qfw_qtype_text(query->qtype).text, "dry_run", verdict->dry_run);
	set_name(result, "name", query->name);
	set_name(result, "zone", query->zone);
	qfw_json_set_text(result, "reason",
	                  verdict->action != QFW_ACTION_ALLOW ? qfw_reason_name(verdict->reason) :
	                                                        "");
	qfw_json_set_text(result, "error", qfw_fault_name(verdict->fault));
	qfw_json_set_text(result, "ecs",
	                  verdict->has_subnet ? qfw_net_text(verdict->subnet).text : "");
	qfw_json_set_text(result, "country", qfw_country_text(account.country).text);
	if (account.asn != QFW_ASN_UNKNOWN) {
		json_object_set_new(result, "asn", json_integer(account.asn));
	}
	if (state->pods != NULL) {
		json_object_set_new(result, "pod", qfw_pod_json(policy, state, query->source, now));
	}
	json_object_set_new(result, "stages", account.stages);
	if (state->overload != NULL) {
		json_object_set_new(result, "flood_defence", qfw_overload_json(state, now));
		json_object_set_new(result, "trust",
		                    qfw_trust_json(state->overload, query->source));
	}
	return result;
}
