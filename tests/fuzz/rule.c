// SPDX-License-Identifier: GPL-3.0-or-later

/*! A name, then rules, one a line. The compiled list must decide as its rules do one by one. */

#include <stdlib.h>

#include "lib/control/question.h"
#include "lib/rule/shadow.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/heap.h"

#define MAX_RULES 16

/*! Returns the rule that decides, or QFW_NO_RULE. */
static uint32_t run_slowly(const qfw_rules_t *rules, qfw_facts_t *facts)
{
	const qfw_rule_t *all = rules->all.items;
	for (uint32_t i = 0; i < rules->all.count; i++) {
		facts->used = 0;
		bool holds = qfw_expr_holds(all[i].expr, facts);
		bool goes_on = all[i].action == QFW_ACTION_LOG ||
		               (all[i].action == QFW_ACTION_TRUNCATE &&
		                qfw_query_verified(facts->query)) ||
		               (all[i].action == QFW_ACTION_ROUTE &&
		                !qfw_upstream_can_forward(facts->query));
		if (facts->fault != QFW_FAULT_NONE || (holds && !goes_on)) {
			return i;
		}
	}
	return QFW_NO_RULE;
}

static void compare(const qfw_rules_t *rules, const bool *shadowed, const qfw_query_t *query)
{
	const qfw_policy_t *policy = fuzz_full_policy();
	qfw_response_t response = { .packet = query->packet, .rcode = KNOT_RCODE_NXDOMAIN };
	qfw_facts_t fast = { .query = query,
		             .response = &response,
		             .view = qfw_views_find(&policy->views, query),
		             .geoip = policy->geoip,
		             .client = { query->source, QFW_ADDR_BITS } };
	qfw_facts_t slow = fast;
	qfw_verdict_t verdict = { .index = QFW_NO_RULE };
	fuzz_heap_watch();
	bool decided = qfw_rules_run(rules, &fast, &verdict);
	REQUIRE(fuzz_heap_unwatch(false) == 0);
	REQUIRE(verdict.index == run_slowly(rules, &slow) && fast.fault == slow.fault);
	if (fast.fault != QFW_FAULT_NONE) {
		REQUIRE(decided && verdict.action == QFW_ACTION_SERVFAIL);
	} else {
		REQUIRE(!decided || !shadowed[verdict.index]);
	}
}

static void ask(const qfw_rules_t *rules, const bool *shadowed, json_t *request)
{
	qfw_question_t question;
	qfw_error_t err;
	if (qfw_question_read(&question, request, &err)) {
		compare(rules, shadowed, &question.query);
	}
	qfw_question_clear(&question);
	json_decref(request);
}

static void note_shadowed(uint32_t rule, uint32_t by, void *shadowed)
{
	REQUIRE(by < rule);
	((bool *)shadowed)[rule] = true;
}

static void check_rules(const qfw_rules_t *rules, const char *name)
{
	bool shadowed[MAX_RULES] = { false };
	REQUIRE(qfw_rules_shadowed(rules, note_shadowed, shadowed));
	ask(rules, shadowed,
	    json_pack("{ss ss ss ss}", "source", "10.0.0.1", "name", "www.example.com", "zone",
	              "example.com", "ecs", "192.0.2.0/24"));
	ask(rules, shadowed,
	    json_pack("{ss ss ss ss}", "source", "2001:db8::1", "name", name, "type", "TXT",
	              "proto", "tcp"));
	ask(rules, shadowed, json_pack("{ss ss}", "source", "192.0.2.1", "name", name));
	ask(rules, shadowed,
	    json_pack("{ss ss ss ss}", "source", "192.0.2.1", "name", name, "type", "AXFR", "proto",
	              "tcp"));
}

void fuzz_rule(const uint8_t *data, size_t size)
{
	const qfw_policy_t *policy = fuzz_full_policy();
	qfw_arena_t arena = { 0 };
	qfw_array_t regexes = { 0 };
	qfw_error_t err = { "" };
	qfw_pool_config_t pools[] = { { .name = "default" }, { .name = "spare" } };
	qfw_upstream_config_t upstream = { .pool_count = QFW_COUNT(pools), .pools = pools };
	qfw_compiler_t compiler = { .arena = &arena,
		                    .regexes = &regexes,
		                    .views = &policy->views,
		                    .edns_options = &policy->settings.edns_options,
		                    .engines = &policy->engines,
		                    .upstream = &upstream,
		                    .kubernetes = &policy->settings.kubernetes,
		                    .err = &err };
	char *text = fuzz_text(data, size);
	// Response rules know every variable, but only a query rule can route.
	qfw_rules_t rules = { .by = strstr(text, "\nroute") != NULL ? QFW_BY_QUERY_RULES :
		                                                      QFW_BY_RESPONSE_RULES };
	char *rest = text;
	const char *name = strsep(&rest, "\n");
	bool ok = true;
	while (ok && rest != NULL && *rest != '\0' && rules.all.count < MAX_RULES) {
		// A copy of its own, so that reading past its end shows.
		char *rule = strdup(strsep(&rest, "\n"));
		ok = qfw_rules_add(&rules, &compiler, rule);
		free(rule);
	}
	if (ok) {
		check_rules(&rules, name);
	} else {
		fuzz_check_line(err.text);
	}
	QFW_ARRAY_EACH(qfw_regex_t *, regex, &regexes) {
		qfw_regex_free(*regex);
	}
	qfw_array_clear(&regexes);
	qfw_rules_clear(&rules);
	qfw_arena_clear(&arena);
	free(text);
}
