// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy engine at work: its cache, its breaker and its clients. Any thread may use it. */

#pragma once

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/engine/driver.h"

typedef struct qfw_engine qfw_engine_t;

/*! The configuration must outlive it. */
qfw_engine_t *qfw_engine_new(const qfw_engine_config_t *config, qfw_error_t *err);

/*! Call it before the first question. */
void qfw_engine_use_secret(qfw_engine_t *engine, const qfw_secret_t *secret);

void qfw_engine_free(qfw_engine_t *engine);

const qfw_engine_config_t *qfw_engine_config(const qfw_engine_t *engine);

/*! Where the key of a question starts. It is secret, so that no client can aim at another's key. */
uint64_t qfw_engine_seed(const qfw_engine_t *engine);

/*! Gives the ruling and returns true if there is no need to ask, or no use in it. */
bool qfw_engine_recall(qfw_engine_t *engine, uint64_t key, qfw_time_t now, qfw_ruling_t *ruling);

/*! Blocks for up to the time-out. `input` is NULL if there was no memory for it. */
qfw_ruling_t qfw_engine_ask(qfw_engine_t *engine, uint64_t key, json_t *input, qfw_time_t now);

bool qfw_engine_is_down(const qfw_engine_t *engine);

/*! Writes a log line if the engine has failed or recovered since the last call. For one thread. */
bool qfw_engine_news(qfw_engine_t *engine, qfw_error_t *line);
