// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/trial.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/json.h"
#include "lib/control/hits_report.h"
#include "lib/policy/hits.h"
#include "lib/policy/judge.h"

#define MOST_LISTED_BLOCKS 1000
#define MOST_LEARNT_ZONES 100000

/*! After this much silence the timers jump ahead, so that a gap of years costs no time. */
#define LONGEST_SILENCE (60 * QFW_SECOND)

typedef struct {
	qfw_trial_t *trial;
	const char *id;
	qfw_hit_lane_t lane;
	qfw_state_t state;
} running_t;

struct qfw_trial {
	qfw_setup_t *setup;
	bool learns_zones;
	size_t engine_rules;
	bool needs_pods;
	uint64_t unknown_responses;
	uint64_t blocks_started;
	json_t *blocks;
	qfw_time_t now;
	qfw_time_t next_step;
	qfw_time_t next_tick;
	time_t date;
	size_t count;
	running_t firewalls[];
};

static bool start(qfw_trial_t *trial, const qfw_firewall_t *firewall, qfw_error_t *err)
{
	qfw_policy_t *policy = firewall->policy;
	trial->engine_rules += qfw_rules_leave_out_engines(&policy->exempt_if) +
	                       qfw_rules_leave_out_engines(&policy->query_rules) +
	                       qfw_rules_leave_out_engines(&policy->response_rules);
	// An upstream's zones would pass for served ones.
	trial->learns_zones |= policy->needs_zone && !policy->forwards &&
	                       (trial->setup->zones.count == 0 || trial->setup->has_catalog);

	// The same secret each time gives the same result each time.
	qfw_secret_t secret;
	XXH3_generateSecret(secret.bytes, sizeof(secret.bytes), "replay", sizeof("replay"));

	running_t *running = &trial->firewalls[trial->count++];
	running->trial = trial;
	running->id = firewall->id;
	running->lane = (qfw_hit_lane_t){ qfw_hits_new(policy, NULL, 1, 0), policy, 0 };
	bool ok = (running->lane.hits != NULL || qfw_fail_memory(err)) &&
	          qfw_state_init(&running->state, policy, firewall->id ?: "replay", &secret, err);
	if (ok && running->state.pods != NULL) {
		trial->needs_pods = true;
		qfw_pod_feed_assume(running->state.pods, (qfw_addr_t){ 0, 0 }, NULL);
	}
	return ok;
}

qfw_trial_t *qfw_trial_new(qfw_setup_t *setup, qfw_error_t *err)
{
	qfw_trial_t *trial = calloc(1, sizeof(*trial) + setup->firewalls.count * sizeof(running_t));
	if (trial == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	trial->setup = setup;
	trial->blocks = json_array();
	QFW_ARRAY_EACH(qfw_firewall_t, firewall, &setup->firewalls) {
		if (!start(trial, firewall, err)) {
			qfw_trial_free(trial);
			return NULL;
		}
	}
	return trial;
}

static void note_block(const qfw_notice_t *notice, void *ctx)
{
	running_t *running = ctx;
	qfw_trial_t *trial = running->trial;
	if (notice->change != QFW_BLOCK_STARTED) {
		return;
	}
	qfw_hits_count_block(running->lane, notice);
	if (trial->blocks_started++ < MOST_LISTED_BLOCKS) {
		json_t *block = json_pack("{so}", "target", qfw_target_json(&notice->target));
		qfw_json_set_text(block, "policy", running->id);
		qfw_json_set_text(block, "detector", notice->detector);
		qfw_json_set_text(block, "action", qfw_action_name(notice->action));
		json_object_set_new(block, "started", qfw_json_time(trial->date));
		json_object_set_new(block, "seconds", json_integer(notice->duration));
		json_array_append_new(trial->blocks, block);
	}
}

static void step(qfw_trial_t *trial, qfw_time_t now)
{
	bool ticks = now >= trial->next_tick;
	if (ticks) {
		trial->next_tick = now + QFW_SECOND;
	}
	for (running_t *running = trial->firewalls; running < trial->firewalls + trial->count;
	     running++) {
		if (running->state.overload != NULL) {
			qfw_overload_step(running->state.overload,
			                  running->lane.policy->settings.flood_capacity_qps,
			                  (qfw_strain_t){ .workers = 1 }, now);
		}
		if (ticks) {
			qfw_state_poll(&running->state, now, note_block, running);
			qfw_state_tick(&running->state, now);
		}
	}
}

static void set_clock(qfw_trial_t *trial, const qfw_pair_t *pair)
{
	while (trial->next_step <= pair->now) {
		if (trial->now == 0 || trial->next_step - trial->now > LONGEST_SILENCE) {
			trial->next_step = pair->now;
		}
		step(trial, trial->next_step);
		trial->next_step += QFW_GOVERNOR_STEP;
	}
	trial->now = pair->now;

	time_t date = (time_t)(pair->query.time / QFW_SECOND);
	for (size_t i = 0; date != trial->date && i < trial->count; i++) {
		qfw_hits_set_date(trial->firewalls[i].lane.hits, date);
	}
	trial->date = date;
}

static const qfw_zone_t *find_zone(qfw_trial_t *trial, qfw_exchange_t *exchange)
{
	const qfw_query_t *query = &exchange->query;
	if (trial->learns_zones && trial->setup->zones.count < MOST_LEARNT_ZONES) {
		qfw_exchange_read_response(exchange);
		if (exchange->apex != NULL) {
			qfw_setup_add_zone(trial->setup, exchange->apex);
		}
	}
	return qfw_setup_find_zone(trial->setup, exchange->is_malformed ? NULL : query->name,
	                           query->qtype, query->qclass);
}

static bool is_exempt_key(const qfw_policy_t *policy, const knot_dname_t *key)
{
	QFW_ARRAY_EACH(const knot_dname_t *, exempt, &policy->settings.exempt_keys) {
		if (knot_dname_is_equal(*exempt, key)) {
			return true;
		}
	}
	return false;
}

static void judge_response(const running_t *running, qfw_exchange_t *exchange,
                           qfw_verdict_t *verdict)
{
	qfw_trial_t *trial = running->trial;
	const qfw_query_t *query = &exchange->query;
	qfw_exchange_read_response(exchange);
	// Knot refuses no query in a zone that it serves, so a firewall did.
	bool is_unknown = exchange->ending == QFW_ENDING_UNKNOWN ||
	                  (exchange->response.rcode == KNOT_RCODE_REFUSED && query->zone != NULL);
	if (is_unknown) {
		trial->unknown_responses++;
		qfw_judge_error(&running->state, query,
		                &(qfw_response_t){ .packet = query->packet }, trial->now);
	} else if (exchange->ending != QFW_ENDING_ANSWER) {
		qfw_judge_error(&running->state, query, &exchange->response, trial->now);
	} else {
		qfw_response_t response =
			qfw_exchange_response(exchange, verdict->pool != QFW_NO_POOL);
		qfw_judge_response(running->lane.policy, &running->state, query, &response,
		                   trial->now, verdict);
		qfw_hits_count_passing(running->lane, verdict, QFW_BY_RESPONSE_RULES);
	}
}

static void judge(const running_t *running, qfw_exchange_t *exchange, qfw_verdict_t *verdict)
{
	const qfw_policy_t *policy = running->lane.policy;
	qfw_query_t *query = &exchange->query;
	qfw_time_t now = running->trial->now;
	query->has_exempt_key = exchange->key != NULL && is_exempt_key(policy, exchange->key);
	if (exchange->is_malformed) {
		qfw_judge_malformed(policy, &running->state, query, now, verdict);
		return;
	}
	if (exchange->has_read_response && exchange->ending == QFW_ENDING_BAD_COOKIE) {
		qfw_judge_ended(policy, &running->state, query, now, verdict);
	} else {
		qfw_judge(policy, &running->state, query, now, verdict);
	}
	if (policy->detailed) {
		qfw_hits_count_passing(running->lane, verdict, QFW_BY_QUERY_RULES);
	}
	if (policy->needs_response && verdict->action == QFW_ACTION_ALLOW && !verdict->exempt) {
		judge_response(running, exchange, verdict);
	}
}

qfw_verdict_t qfw_trial_judge(qfw_trial_t *trial, qfw_exchange_t *exchange)
{
	set_clock(trial, exchange->pair);
	const qfw_zone_t *zone = find_zone(trial, exchange);
	exchange->query.zone = zone->name;
	qfw_overload_seed(XXH3_64bits(&exchange->query.random, sizeof(exchange->query.random)));

	qfw_verdict_t verdict = { .action = QFW_ACTION_ALLOW };
	for (size_t i = 0; i < zone->chain.count && verdict.action == QFW_ACTION_ALLOW; i++) {
		const running_t *running = &trial->firewalls[zone->chain.firewalls[i]];
		judge(running, exchange, &verdict);
		if (verdict.action != QFW_ACTION_ALLOW || verdict.exempt) {
			qfw_hits_count(running->lane, &exchange->query, &verdict, 1);
		}
	}
	return verdict;
}

void qfw_trial_finish(qfw_trial_t *trial, json_t *result)
{
	json_t *rules = json_array();
	for (running_t *running = trial->firewalls; running < trial->firewalls + trial->count;
	     running++) {
		qfw_state_poll(&running->state, trial->now, note_block, running);
		json_t *rows = qfw_hits_json(running->lane.policy, running->lane.hits, trial->date);
		for (size_t i = 0; i < json_array_size(rows); i++) {
			json_t *row = json_array_get(rows, i);
			json_object_del(row, "since");
			json_object_del(row, "idle_seconds");
			qfw_json_set_text(row, "policy", running->id);
			json_array_append(rules, row);
		}
		json_decref(rows);
	}
	json_object_set_new(result, "rules", rules);
	json_object_set(result, "blocks", trial->blocks);
	json_object_set_new(result, "blocks_started",
	                    json_integer((json_int_t)trial->blocks_started));
}

void qfw_trial_add_notes(const qfw_trial_t *trial, const char *prefix, json_t *notes)
{
	bool is_dry_run = false, lacks_capacity = false;
	for (size_t i = 0; i < trial->count; i++) {
		const qfw_settings_t *settings = &trial->firewalls[i].lane.policy->settings;
		is_dry_run |= settings->dry_run;
		lacks_capacity |= trial->firewalls[i].state.overload != NULL &&
		                  settings->flood_capacity_qps == 0;
	}
	const struct {
		bool applies;
		const char *text;
	} remarks[] = {
		{ is_dry_run,
		  "dry-run is on, and the figures say what would be stopped without it" },
		{ lacks_capacity,
		  "flood-defence stops nothing here, because a capture does not show the server's load; set flood-capacity-qps to try it" },
		{ trial->learns_zones && !trial->setup->has_catalog,
		  "the policy needs to know the zones, so they were guessed from SOA records; name them with --zone" },
		{ trial->needs_pods,
		  "every source was taken for no pod, because a capture does not show which pod had an address" },
		{ trial->setup->has_catalog,
		  "the members of a catalog were judged by global-module alone, because knot.conf does not list them" },
	};
	if (trial->engine_rules > 0) {
		json_array_append_new(
			notes,
			json_sprintf(
				"%sengine rules were left out, because a replay sends no packet: %zu of them",
				prefix, trial->engine_rules));
	}
	if (trial->unknown_responses > 0) {
		json_array_append_new(
			notes,
			json_sprintf(
				"%sresponse rules and detectors did not see the server's answer to %" PRIu64
				" queries: it is missing from the capture, or a firewall replaced it",
				prefix, trial->unknown_responses));
	}
	for (size_t i = 0; i < QFW_COUNT(remarks); i++) {
		if (remarks[i].applies) {
			json_array_append_new(notes, json_sprintf("%s%s", prefix, remarks[i].text));
		}
	}
}

void qfw_trial_free(qfw_trial_t *trial)
{
	if (trial == NULL) {
		return;
	}
	for (size_t i = 0; i < trial->count; i++) {
		qfw_state_clear(&trial->firewalls[i].state);
		qfw_hits_release(trial->firewalls[i].lane.hits);
	}
	json_decref(trial->blocks);
	free(trial);
}
