// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/replay.h"

#include <stdlib.h>

#include "lib/base/json.h"
#include "tool/replay/totals.h"
#include "tool/replay/trial.h"

struct qfw_replay {
	qfw_sink_t *sink;
	qfw_pairing_t *pairing;
	qfw_exchange_t exchange;
	qfw_trial_t *trial;
	qfw_trial_t *old_trial;
	qfw_totals_t *totals;
	bool lacked_memory;
};

static void take_pair(const qfw_pair_t *pair, void *ctx)
{
	qfw_replay_t *replay = ctx;
	if (!qfw_exchange_read(&replay->exchange, pair)) {
		replay->lacked_memory = true;
		return;
	}
	qfw_verdict_t verdict = qfw_trial_judge(replay->trial, &replay->exchange);
	qfw_verdict_t old = replay->old_trial != NULL ?
	                            qfw_trial_judge(replay->old_trial, &replay->exchange) :
	                            verdict;
	qfw_totals_add(replay->totals, &replay->exchange, &verdict, &old);
}

static void take_message(const qfw_captured_t *message, void *ctx)
{
	qfw_pairing_add(ctx, message);
}

qfw_replay_t *qfw_replay_new(qfw_setup_t *setup, qfw_setup_t *old, qfw_sink_t *sink, size_t limit,
                             qfw_error_t *err)
{
	(void)qfw_fail_memory(err);
	qfw_replay_t *replay = calloc(1, sizeof(*replay));
	if (replay == NULL) {
		return NULL;
	}
	const qfw_firewall_t *first = setup->firewalls.items;
	if (!qfw_exchange_init(&replay->exchange) ||
	    (replay->pairing = qfw_pairing_new(take_pair, replay)) == NULL ||
	    (replay->totals = qfw_totals_new(old != NULL, first->policy->limit_mask, limit)) ==
	            NULL ||
	    (replay->trial = qfw_trial_new(setup, err)) == NULL ||
	    (old != NULL && (replay->old_trial = qfw_trial_new(old, err)) == NULL)) {
		qfw_replay_free(replay);
		return NULL;
	}
	replay->sink = sink;
	sink->take = take_message;
	sink->ctx = replay->pairing;
	return replay;
}

json_t *qfw_replay_finish(qfw_replay_t *replay)
{
	qfw_pairing_trouble_t paired = qfw_pairing_finish(replay->pairing);
	replay->sink->skipped[QFW_SKIP_LONE_RESPONSE] = paired.lone_responses;

	json_t *result = qfw_totals_json(replay->totals), *skipped = json_object(),
	       *notes = json_array();
	for (qfw_skip_t skip = 0; skip < QFW_SKIP_COUNT; skip++) {
		if (replay->sink->skipped[skip] > 0) {
			json_object_set_new(skipped, qfw_skip_name(skip),
			                    json_integer((json_int_t)replay->sink->skipped[skip]));
		}
	}
	qfw_trial_add_notes(replay->trial, "", notes);
	if (replay->old_trial != NULL) {
		qfw_trial_add_notes(replay->old_trial, "in the old policy, ", notes);
	} else {
		qfw_trial_finish(replay->trial, result);
	}
	if (paired.steps_back > 0) {
		json_array_append_new(
			notes,
			json_string(
				"the capture's clock went back, and what followed was taken to come next; name the oldest file first, or join overlapping files with mergecap"));
	}
	json_object_set_new(result, "skipped", skipped);
	json_object_set_new(result, "notes", notes);
	if (paired.lacked_memory || replay->lacked_memory || qfw_json_shortages() > 0) {
		json_decref(result);
		return NULL;
	}
	return result;
}

void qfw_replay_free(qfw_replay_t *replay)
{
	if (replay == NULL) {
		return;
	}
	qfw_trial_free(replay->old_trial);
	qfw_trial_free(replay->trial);
	qfw_totals_free(replay->totals);
	qfw_pairing_free(replay->pairing);
	qfw_exchange_clear(&replay->exchange);
	free(replay);
}
