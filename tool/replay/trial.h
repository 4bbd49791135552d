// SPDX-License-Identifier: GPL-3.0-or-later

/*! Plays the server's part for one setup: judges each query, and runs the timers. */

#pragma once

#include <jansson.h>

#include "lib/query/verdict.h"
#include "tool/replay/exchange.h"
#include "tool/replay/setup.h"

typedef struct qfw_trial qfw_trial_t;

/*! Takes the engine rules out of the setup's policies. The setup must outlive the trial. */
qfw_trial_t *qfw_trial_new(qfw_setup_t *setup, qfw_error_t *err);

/*! Queries must come in the order of their time. */
qfw_verdict_t qfw_trial_judge(qfw_trial_t *trial, qfw_exchange_t *exchange);

/*! Ends the trial, and adds "rules", "blocks" and "blocks_started" to an object. */
void qfw_trial_finish(qfw_trial_t *trial, json_t *result);

/*! Appends a sentence for each way in which a live server could have decided otherwise. */
void qfw_trial_add_notes(const qfw_trial_t *trial, const char *prefix, json_t *notes);

void qfw_trial_free(qfw_trial_t *trial);
