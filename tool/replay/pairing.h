// SPDX-License-Identifier: GPL-3.0-or-later

/*! Holds each query back until its response has come, and keeps the capture's clock. */

#pragma once

#include "tool/replay/message.h"

typedef struct {
	qfw_captured_t query;
	qfw_time_t now;    /*!< Runs as the capture's clock does, but never backwards. */
	uint8_t *response; /*!< NULL if the capture has none. */
	size_t response_size;
} qfw_pair_t;

/*! Gets the queries in the order of their arrival. */
typedef void qfw_pair_f(const qfw_pair_t *pair, void *ctx);

typedef struct qfw_pairing qfw_pairing_t;

typedef struct {
	uint64_t lone_responses;
	uint64_t steps_back; /*!< How often the clock jumped back by seconds. */
	bool lacked_memory;
} qfw_pairing_trouble_t;

qfw_pairing_t *qfw_pairing_new(qfw_pair_f *take, void *ctx);

void qfw_pairing_add(qfw_pairing_t *pairing, const qfw_captured_t *message);

/*! Hands over the queries that still wait. */
qfw_pairing_trouble_t qfw_pairing_finish(qfw_pairing_t *pairing);

void qfw_pairing_free(qfw_pairing_t *pairing);
