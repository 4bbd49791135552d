// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy file, through compiling to everything that describes a policy. */

#include "lib/control/advice.h"
#include "lib/control/changes.h"
#include "lib/control/explain.h"
#include "lib/control/question.h"
#include "tests/fuzz/fuzz.h"

static void check_advice(const qfw_policy_t *policy)
{
	qfw_array_t warnings = { 0 };
	REQUIRE(qfw_advise(policy, (qfw_context_t){ true, true }, &warnings));
	QFW_ARRAY_EACH(const qfw_remark_t, warning, &warnings) {
		fuzz_check_line(warning->message.text);
	}
	qfw_array_clear(&warnings);
}

/*! The audit trail is silent about a reload of the same file, and can describe any other. */
static void check_audit(const qfw_policy_t *policy, qfw_cache_t *cache)
{
	qfw_policy_t *again = fuzz_compile(FUZZ_INPUT, cache);
	REQUIRE(again != NULL && again->deny == policy->deny && again->allow == policy->allow);
	json_t *state = qfw_audit_state(policy);
	json_t *same = qfw_audit_state(again);
	REQUIRE(json_equal(state, same));

	static json_t *full;
	full = full != NULL ? full : qfw_audit_state(fuzz_full_policy());
	fuzz_check_json(qfw_changes(full, state, fuzz_full_policy(), policy));
	json_decref(same);
	json_decref(state);
	qfw_policy_free(again);
}

static void explain(const qfw_policy_t *policy, const qfw_state_t *state, json_t *request)
{
	qfw_question_t question;
	qfw_error_t err;
	REQUIRE(qfw_question_read(&question, request, &err));
	fuzz_check_json(qfw_explain(policy, state, &question.query, FUZZ_EPOCH));
	qfw_question_clear(&question);
	json_decref(request);
}

static void check_verdicts(const qfw_policy_t *policy)
{
	qfw_state_t state;
	fuzz_state_init(&state, policy);
	explain(policy, &state,
	        json_pack("{ss ss ss}", "source", "192.0.2.1", "name", "www.example.com", "zone",
	                  "example.com"));
	explain(policy, &state,
	        json_pack("{ss ss ss ss ss}", "source", "2001:db8::1", "name", ".", "type", "ANY",
	                  "ecs", "198.51.100.0/24", "proto", "tcp"));
	qfw_state_clear(&state);
}

void fuzz_policy(const uint8_t *data, size_t size)
{
	qfw_cache_t cache = { 0 };
	fuzz_serve(data, size);
	qfw_policy_t *policy = fuzz_compile(FUZZ_INPUT, &cache);
	if (policy != NULL) {
		fuzz_check_json(qfw_snapshot(policy, true, 4));
		check_advice(policy);
		check_audit(policy, &cache);
		// A verdict would ask the engine.
		if (policy->engines.count == 0) {
			check_verdicts(policy);
		}
	}
	qfw_policy_free(policy);
	REQUIRE(cache.tree == NULL);
}
