// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/totals.h"

#include <stdlib.h>

#include "lib/base/json.h"
#include "lib/dns/name.h"
#include "lib/dns/qtype.h"
#include "lib/net/prefix.h"
#include "tool/replay/ranking.h"

enum { REASONS, ACTIONS, CHANGES, CLIENTS, NAMES, SOURCES, RANKINGS };

typedef struct {
	uint8_t action;
	uint8_t reason;
} decision_t;

typedef struct {
	qfw_addr_t network;
	uint64_t length;
} source_t;

struct qfw_totals {
	bool compares;
	size_t limit;
	qfw_addr_t masks[2];
	uint64_t lengths[2];
	json_int_t queries;
	json_int_t stopped;
	json_int_t stopped_before;
	json_int_t differing;
	qfw_time_t first;
	qfw_time_t last;
	qfw_last_second_t second;
	uint32_t peak;
	json_t *examples;
	qfw_ranking_t *rankings[RANKINGS];
};

qfw_totals_t *qfw_totals_new(bool compares, const qfw_addr_t masks[2], size_t limit)
{
	static const size_t key_sizes[RANKINGS] = {
		[REASONS] = 1,
		[ACTIONS] = 1,
		[CHANGES] = 2 * sizeof(decision_t),
		[CLIENTS] = sizeof(qfw_addr_t),
		[NAMES] = KNOT_DNAME_MAXLEN,
		[SOURCES] = sizeof(source_t),
	};
	qfw_totals_t *totals = calloc(1, sizeof(*totals));
	if (totals == NULL) {
		return NULL;
	}
	totals->compares = compares;
	totals->limit = limit;
	totals->examples = json_array();
	for (size_t i = 0; i < 2; i++) {
		totals->masks[i] = masks[i];
		totals->lengths[i] = (uint64_t)__builtin_popcountll(masks[i].high) +
		                     (uint64_t)__builtin_popcountll(masks[i].low);
	}
	for (size_t i = 0; i < RANKINGS; i++) {
		if ((totals->rankings[i] = qfw_ranking_new(key_sizes[i])) == NULL) {
			qfw_totals_free(totals);
			return NULL;
		}
	}
	return totals;
}

static json_t *reason_json(const void *key)
{
	return json_string(qfw_reason_name(*(const uint8_t *)key));
}

static json_t *action_json(const void *key)
{
	return json_string(qfw_action_name(*(const uint8_t *)key));
}

static json_t *decision_json(decision_t decision)
{
	const char *action = qfw_action_name(decision.action);
	return decision.action == QFW_ACTION_ALLOW ?
	               json_string(action) :
	               json_sprintf("%s (%s)", action, qfw_reason_name(decision.reason));
}

static json_t *change_json(const void *key)
{
	const decision_t *decisions = key;
	json_t *old = decision_json(decisions[0]), *new = decision_json(decisions[1]);
	json_t *text = json_sprintf("%s -> %s", json_string_value(old) ?: "",
	                            json_string_value(new) ?: "");
	json_decref(old);
	json_decref(new);
	return text;
}

static json_t *client_json(const void *key)
{
	return json_string(qfw_addr_text(*(const qfw_addr_t *)key).text);
}

static json_t *name_json(const void *key)
{
	knot_dname_txt_storage_t text;
	qfw_name_text(key, text, sizeof(text));
	return qfw_json_string(text);
}

static json_t *source_json(const void *key)
{
	const source_t *source = key;
	qfw_net_t net = { .addr = source->network, .length = (uint8_t)source->length };
	return source->length == 128 ? client_json(&source->network) :
	                               json_string(qfw_net_text(net).text);
}

static decision_t decision_of(const qfw_verdict_t *verdict)
{
	bool is_allowed = verdict->action == QFW_ACTION_ALLOW;
	return (decision_t){ (uint8_t)verdict->action, is_allowed ? 0 : (uint8_t)verdict->reason };
}

static void count_query(qfw_totals_t *totals, const qfw_query_t *query)
{
	qfw_ranking_count(totals->rankings[CLIENTS], &query->source, sizeof(query->source));
	qfw_ranking_count(totals->rankings[NAMES], query->name, qfw_name_size(query->name));
}

static void count_change(qfw_totals_t *totals, const qfw_exchange_t *exchange,
                         const qfw_verdict_t *verdict, const qfw_verdict_t *old)
{
	const qfw_query_t *query = &exchange->query;
	decision_t change[2] = { decision_of(old), decision_of(verdict) };
	qfw_ranking_count(totals->rankings[CHANGES], change, sizeof(change));
	count_query(totals, query);
	if ((size_t)totals->differing++ < totals->limit) {
		json_array_append_new(
			totals->examples,
			json_pack("{so so so ss so so}", "time",
		                  qfw_json_time((time_t)(exchange->pair->query.time / QFW_SECOND)),
		                  "client", client_json(&query->source), "name",
		                  name_json(query->name), "type", qfw_qtype_text(query->qtype).text,
		                  "old", decision_json(change[0]), "new",
		                  decision_json(change[1])));
	}
}

static void count_rates(qfw_totals_t *totals, qfw_addr_t address, qfw_time_t now)
{
	uint32_t rate = qfw_last_second_add(&totals->second, now);
	totals->peak = QFW_MAX(totals->peak, rate);
	bool is_v4 = qfw_addr_is_v4(address);
	source_t source = { qfw_addr_and(address, totals->masks[is_v4]), totals->lengths[is_v4] };
	qfw_ranking_count_rate(totals->rankings[SOURCES], &source, sizeof(source), now);
}

void qfw_totals_add(qfw_totals_t *totals, const qfw_exchange_t *exchange,
                    const qfw_verdict_t *verdict, const qfw_verdict_t *old)
{
	qfw_time_t time = exchange->pair->query.time;
	totals->first = totals->queries++ == 0 || time < totals->first ? time : totals->first;
	totals->last = QFW_MAX(totals->last, time);
	totals->stopped += verdict->action != QFW_ACTION_ALLOW;
	if (totals->compares) {
		totals->stopped_before += old->action != QFW_ACTION_ALLOW;
		if (verdict->action != old->action) {
			count_change(totals, exchange, verdict, old);
		}
		return;
	}
	count_rates(totals, exchange->query.source, exchange->pair->now);
	if (verdict->action != QFW_ACTION_ALLOW) {
		decision_t decision = decision_of(verdict);
		qfw_ranking_count(totals->rankings[REASONS], &decision.reason, 1);
		qfw_ranking_count(totals->rankings[ACTIONS], &decision.action, 1);
		count_query(totals, &exchange->query);
	}
}

json_t *qfw_totals_json(const qfw_totals_t *totals)
{
	qfw_ranking_t *const *rankings = totals->rankings;
	bool has_time = totals->queries > 0;
	json_t *result = json_pack(
		"{sI sI so so so so}", "queries", totals->queries, "stopped", totals->stopped,
		"first",
		has_time ? qfw_json_time((time_t)(totals->first / QFW_SECOND)) : json_null(),
		"last", has_time ? qfw_json_time((time_t)(totals->last / QFW_SECOND)) : json_null(),
		"clients", qfw_ranking_json(rankings[CLIENTS], totals->limit, client_json), "names",
		qfw_ranking_json(rankings[NAMES], totals->limit, name_json));
	json_t *rest =
		totals->compares ?
			json_pack("{sI sI so sO}", "stopped_before", totals->stopped_before,
	                          "differing", totals->differing, "changes",
	                          qfw_ranking_json(rankings[CHANGES], SIZE_MAX, change_json),
	                          "examples", totals->examples) :
			json_pack("{so so sI so}", "reasons",
	                          qfw_ranking_json(rankings[REASONS], SIZE_MAX, reason_json),
	                          "actions",
	                          qfw_ranking_json(rankings[ACTIONS], SIZE_MAX, action_json),
	                          "peak_qps", (json_int_t)totals->peak, "peaks",
	                          qfw_ranking_json(rankings[SOURCES], totals->limit, source_json));
	json_object_update(result, rest);
	json_decref(rest);
	return result;
}

void qfw_totals_free(qfw_totals_t *totals)
{
	if (totals == NULL) {
		return;
	}
	for (size_t i = 0; i < RANKINGS; i++) {
		qfw_ranking_free(totals->rankings[i]);
	}
	json_decref(totals->examples);
	free(totals);
}
