// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/explain.h"

#include "lib/control/entry_search.h"
#include "lib/control/question.h"
#include "tool/client.h"
#include "tool/load.h"
#include "tool/output.h"

static void print_entry(const json_t *entry)
{
	const char *option = qfw_json_text(entry, "option");
	const char *text = qfw_json_text(entry, "text");
	if (strcmp(option, "views") == 0 || strcmp(option, "query-rules") == 0 ||
	    strcmp(option, "exempt-if") == 0) {
		qfw_print(QFW_PLAIN, "[%" JSON_INTEGER_FORMAT "]%s",
		          qfw_json_integer(entry, "index"), text[0] != '\0' ? " " : "");
	}
	qfw_print(QFW_PLAIN, "%s", text);
	if (json_object_get(entry, "list") != NULL) {
		qfw_print(QFW_PLAIN, " in @%s", qfw_json_text(entry, "list"));
	}
	if (json_is_true(json_object_get(entry, "within_limit"))) {
		qfw_print(QFW_PLAIN, " (within its limit)");
	}
	if (strcmp(option, "blocks") == 0 || strcmp(option, "upstream") == 0) {
		qfw_print(QFW_DIM, "  %s", qfw_json_text(entry, "note"));
	} else if (json_object_get(entry, "note") != NULL) {
		qfw_print(QFW_DIM, "in %s (%s)", option, qfw_json_text(entry, "note"));
	} else if (json_object_get(entry, "file") != NULL) {
		qfw_print(QFW_DIM, "  %s:%" JSON_INTEGER_FORMAT, qfw_json_text(entry, "file"),
		          qfw_json_integer(entry, "line"));
	} else {
		qfw_print(QFW_DIM, "  knot.conf");
	}
}

static void print_field(const json_t *result, const char *label, const char *key)
{
	if (json_object_get(result, key) != NULL) {
		qfw_print(QFW_PLAIN, "%s%s", label, qfw_json_text(result, key));
	}
}

/*! In overload a query's fate is drawn by lot, and the verdict is only the likeliest. */
static void print_trust(const json_t *result)
{
	const json_t *defence = json_object_get(result, "flood_defence");
	const json_t *trust = json_object_get(result, "trust");
	const json_t *percent = json_object_get(json_object_get(defence, "percent"),
	                                        qfw_json_text(trust, "standing"));
	qfw_print(QFW_PLAIN, "Flood defence: ");
	qfw_print_overload(defence);
	qfw_print(QFW_PLAIN, "This source is %s", qfw_json_text(trust, "why"));
	qfw_newline();
	if (percent != NULL) {
		qfw_print(
			QFW_PLAIN,
			"Of its UDP queries without a cookie, %d%% are answered, %d%% truncated and %d%% dropped",
			(int)qfw_json_integer(percent, "answered"),
			(int)qfw_json_integer(percent, "truncated"),
			(int)qfw_json_integer(percent, "dropped"));
		qfw_newline();
	}
}

static void print_pod(const json_t *pod)
{
	qfw_print(QFW_PLAIN, "Pod: ");
	if (json_object_get(pod, "name") != NULL) {
		qfw_print(QFW_PLAIN, "%s/%s", qfw_json_text(pod, "namespace"),
		          qfw_json_text(pod, "name"));
		if (qfw_json_text(pod, "labels")[0] != '\0') {
			qfw_print(QFW_DIM, "  %s", qfw_json_text(pod, "labels"));
		}
	} else if (json_object_get(pod, "error") != NULL) {
		qfw_print(QFW_RED, "cannot tell (%s)", qfw_json_text(pod, "error"));
	} else if (json_object_get(pod, "assumed") != NULL) {
		qfw_print(QFW_YELLOW, "none is assumed; name one with --pod NAMESPACE/NAME");
	} else {
		qfw_print(QFW_PLAIN, "none has this address");
	}
	qfw_newline();
}

static void print_explanation(const json_t *result)
{
	const char *action = qfw_json_text(result, "action");
	bool is_stopped = json_object_get(result, "reason") != NULL;
	const json_t *stages = json_object_get(result, "stages");
	if (json_object_get(result, "name") != NULL) {
		qfw_print(QFW_BOLD, "%s %s from %s", qfw_json_text(result, "name"),
		          qfw_json_text(result, "type"), qfw_json_text(result, "client"));
		print_field(result, ", for ", "ecs");
		print_field(result, ", in ", "country");
		if (json_object_get(result, "asn") != NULL) {
			qfw_print(QFW_PLAIN, ", AS%" JSON_INTEGER_FORMAT,
			          qfw_json_integer(result, "asn"));
		}
		print_field(result, "; zone ", "zone");
		print_field(result, "; policy ", "policy");
		qfw_newline();
	}
	for (size_t i = 0; i < json_array_size(stages); i++) {
		const json_t *stage = json_array_get(stages, i);
		const json_t *entry = json_object_get(stage, "entry");
		const char *outcome = qfw_json_text(stage, "result");
		qfw_style_t style = strncmp(outcome, "not-", 4) == 0 ? QFW_DIM : QFW_GREEN;
		style = is_stopped && strcmp(outcome, action) == 0 ? QFW_RED : style;
		qfw_print(style == QFW_DIM ? QFW_DIM : QFW_PLAIN, "  %-17s",
		          qfw_json_text(stage, "stage"));
		qfw_print(style, "%-*s", entry != NULL ? 10 : 0, outcome);
		if (entry != NULL) {
			print_entry(entry);
		}
		qfw_newline();
	}
	if (json_object_get(result, "trust") != NULL) {
		print_trust(result);
	}
	if (json_object_get(result, "pod") != NULL) {
		print_pod(json_object_get(result, "pod"));
	}
	qfw_print(is_stopped ? QFW_RED : QFW_GREEN, "Verdict: %s", action);
	print_field(result, ", reason ", "reason");
	print_field(result, ", error ", "error");
	if (!is_stopped && json_array_size(stages) == 0) {
		qfw_print(QFW_PLAIN, ", no policy applies to this name");
	} else if (is_stopped && json_is_true(json_object_get(result, "dry_run"))) {
		qfw_print(QFW_PLAIN, " (a dry run, so it is answered)");
	}
	qfw_newline();
}

/*! Reads "NAMESPACE/NAME", after which labels may follow a comma. */
static bool read_pod(const char *text, qfw_pod_t *pod, qfw_error_t *err)
{
	char *rest = strndupa(text, sizeof(*pod) * 2);
	const char *namespace = strsep(&rest, "/");
	const char *name = strsep(&rest, ",");
	return (name != NULL ? qfw_pod_make(pod, namespace, name, rest ?: "", err) :
	                       qfw_fail(err, QFW_VALUE " is not NAMESPACE/NAME", text)) ||
	       qfw_fail_at(err, "--pod");
}

static bool assume_pod(const qfw_state_t *state, qfw_addr_t source, const qfw_pod_t *pod,
                       qfw_error_t *err)
{
	if (state->pods != NULL) {
		qfw_pod_feed_assume(state->pods, source, pod);
	}
	return state->pods != NULL || pod == NULL ||
	       qfw_fail(err, "--pod: no rule of the policy reads [kubernetes/client-...]");
}

static json_t *explain_file(const char *path, const qfw_query_t *query, const qfw_pod_t *pod)
{
	qfw_cache_t cache = { 0 };
	qfw_error_t err;
	qfw_state_t state = { 0 };
	json_t *result = NULL;
	qfw_policy_t *policy = qfw_policy_load(path, &cache, &err);
	// Its tables stay empty, so they need no secret.
	if (policy != NULL &&
	    qfw_state_init(&state, policy, path, &(qfw_secret_t){ { 0 } }, &err) &&
	    assume_pod(&state, query->source, pod, &err)) {
		result = qfw_explain(policy, &state, query, qfw_time_now());
		// Only a server has learnt anything.
		(void)json_object_del(result, "flood_defence");
		(void)json_object_del(result, "trust");
		(void)json_object_set_new(json_object_get(result, "pod"), "assumed", json_true());
	} else {
		qfw_complain(0, "%s", err.text);
	}
	qfw_state_clear(&state);
	qfw_policy_free(policy);
	return result;
}

int qfw_command_explain(const qfw_args_t *args)
{
	const char *file = args->flags[QFW_FLAG_FILE];
	if (args->flags[QFW_FLAG_SOURCE] == NULL) {
		return qfw_complain(QFW_EXIT_USAGE, "'explain' needs --source IP");
	}
	if (file != NULL &&
	    (args->flags[QFW_FLAG_POLICY] != NULL || args->flags[QFW_FLAG_SOCKET] != NULL)) {
		return qfw_complain(QFW_EXIT_USAGE,
		                    "with -f, no server is asked, so -s and -p do not apply");
	}
	const char *pod_text = args->flags[QFW_FLAG_POD];
	if (pod_text != NULL && file == NULL) {
		return qfw_complain(QFW_EXIT_USAGE,
		                    "--pod needs -f: a server knows the pod itself");
	}
	json_t *request = qfw_request_new(args, "explain");
	qfw_request_set(request, "name", args->operands[0]);
	qfw_request_set(request, "type", args->operand_count > 1 ? args->operands[1] : NULL);
	qfw_request_set(request, "source", args->flags[QFW_FLAG_SOURCE]);
	qfw_request_set(request, "ecs", args->flags[QFW_FLAG_ECS]);
	qfw_request_set(request, "proto", args->flags[QFW_FLAG_PROTO]);
	qfw_request_set(request, "destination", args->flags[QFW_FLAG_DESTINATION]);
	qfw_request_set(request, "zone", args->flags[QFW_FLAG_ZONE]);

	qfw_question_t question;
	qfw_error_t err;
	qfw_pod_t pod;
	bool is_valid = qfw_question_read(&question, request, &err) &&
	                (pod_text == NULL || read_pod(pod_text, &pod, &err));
	json_t *result = NULL;
	if (is_valid) {
		result = file != NULL ? explain_file(file, &question.query,
		                                     pod_text != NULL ? &pod : NULL) :
		                        qfw_request_send(args, json_incref(request));
	}
	qfw_question_clear(&question);
	json_decref(request);
	if (!is_valid) {
		return qfw_complain(QFW_EXIT_USAGE, "%s", err.text);
	}
	const json_t *stages = json_object_get(result, "stages");
	for (size_t i = 0; i < json_array_size(stages); i++) {
		qfw_entry_search(json_object_get(json_array_get(stages, i), "entry"));
	}
	return qfw_reply_print(args, result, print_explanation);
}
