// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a kind of engine implements. The cache, the breaker and the pool are not its affair. */

#pragma once

#include <jansson.h>

#include "lib/engine/config.h"

typedef struct {
	unsigned decision; /*!< If there is no fault. */
	qfw_fault_t fault;
	const char *cause; /*!< Of a fault. Static text. */
	bool has_answered; /*!< If only with an error, so the engine is alive. */
	bool is_unsent;    /*!< The input made no request, so nothing is known of the engine. */
} qfw_ruling_t;

static inline qfw_ruling_t qfw_ruling_bad_reply(const char *cause)
{
	return (qfw_ruling_t){ .fault = QFW_FAULT_ENGINE_ERROR,
		               .cause = cause,
		               .has_answered = true };
}

typedef struct {
	/*! At load. It does not use the network. */
	bool (*check)(const qfw_engine_config_t *config, qfw_error_t *err);
	/*! Makes a client, which one thread uses at a time. Returns NULL without memory. */
	void *(*open)(const qfw_engine_config_t *config);
	/*! Returns within the engine's time-out. `input` is an object of strings. */
	qfw_ruling_t (*ask)(void *client, json_t *input);
	void (*close)(void *client);
} qfw_driver_t;

/*! These exist only in a build with libcurl. */
extern const qfw_driver_t qfw_driver_opa;
extern const qfw_driver_t qfw_driver_themis;
