// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/engine.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/table.h"

#define WAYS 4U
#define DECISION_MASK UINT64_C(15)
#define IDLE_CLIENTS 256
/*! So many failures in a row open the breaker. One query then tries after each pause. */
#define FAILURES 3
#define PAUSE QFW_SECOND

/*! Two threads may write one at once. `check` is the key XOR `value`: a mixture fits no key. */
typedef struct {
	_Atomic uint64_t check;
	_Atomic uint64_t value; /*!< The time of its end, with the decision in the lowest bits. */
} slot_t;

struct qfw_engine {
	const qfw_engine_config_t *config;
	const qfw_driver_t *driver;
	uint64_t seed;
	slot_t *cache; /*!< NULL if nothing is kept. */
	size_t sets;
	bool told_of_outage;

	void *_Atomic idle[IDLE_CLIENTS];
	atomic_uint failures;
	_Atomic qfw_time_t retry_at;
	_Atomic uint64_t errors; /*!< Not yet logged. */
	const char *_Atomic cause;
};

static const qfw_driver_t *const drivers[QFW_ENGINE_TYPES] = {
#if QFW_WITH_CURL
	[QFW_ENGINE_OPA] = &qfw_driver_opa,
	[QFW_ENGINE_THEMIS] = &qfw_driver_themis,
#else
	NULL,
#endif
};

qfw_engine_t *qfw_engine_new(const qfw_engine_config_t *config, qfw_error_t *err)
{
	if (drivers[config->type] == NULL) {
		qfw_error_set(err, "this module was built without libcurl");
		return NULL;
	}
	if (!drivers[config->type]->check(config, err) || !qfw_tls_check(&config->tls, err)) {
		return NULL;
	}
	qfw_engine_t *engine = calloc(1, sizeof(*engine));
	if (engine != NULL) {
		engine->config = config;
		engine->driver = drivers[config->type];
		engine->sets = config->cache_size / WAYS;
		engine->cache =
			config->cache_ttl > 0 ?
				qfw_table_alloc_sparse(engine->sets * WAYS * sizeof(slot_t)) :
				NULL;
	}
	if (engine == NULL || (config->cache_ttl > 0 && engine->cache == NULL)) {
		(void)qfw_fail_memory(err);
		qfw_engine_free(engine);
		return NULL;
	}
	return engine;
}

void qfw_engine_use_secret(qfw_engine_t *engine, const qfw_secret_t *secret)
{
	engine->seed = qfw_hash(secret, engine->config->name, strlen(engine->config->name));
}

void qfw_engine_free(qfw_engine_t *engine)
{
	if (engine == NULL) {
		return;
	}
	for (size_t i = 0; i < IDLE_CLIENTS; i++) {
		if (engine->idle[i] != NULL) {
			engine->driver->close(engine->idle[i]);
		}
	}
	qfw_table_free(engine->cache);
	free(engine);
}

const qfw_engine_config_t *qfw_engine_config(const qfw_engine_t *engine)
{
	return engine->config;
}

uint64_t qfw_engine_seed(const qfw_engine_t *engine)
{
	return engine->seed;
}

static slot_t *set_of(const qfw_engine_t *engine, uint64_t key)
{
	return engine->cache + ((key >> 32) * engine->sets >> 32) * WAYS;
}

static void remember(qfw_engine_t *engine, uint64_t key, unsigned decision, qfw_time_t now)
{
	slot_t *set = set_of(engine, key);
	slot_t *oldest = set;
	for (slot_t *slot = set; slot < set + WAYS; slot++) {
		oldest = slot->value < oldest->value ? slot : oldest;
	}
	uint64_t value =
		((now + engine->config->cache_ttl * QFW_SECOND) & ~DECISION_MASK) | decision;
	oldest->value = value;
	oldest->check = key ^ value;
}

static bool is_down(qfw_engine_t *engine, qfw_time_t now)
{
	qfw_time_t retry_at = engine->retry_at;
	qfw_time_t after_trial = now + engine->config->timeout_ms * QFW_MILLISECOND + PAUSE;
	return engine->failures >= FAILURES &&
	       (now < retry_at ||
	        !atomic_compare_exchange_strong(&engine->retry_at, &retry_at, after_trial));
}

bool qfw_engine_recall(qfw_engine_t *engine, uint64_t key, qfw_time_t now, qfw_ruling_t *ruling)
{
	for (unsigned way = 0; engine->cache != NULL && way < WAYS; way++) {
		const slot_t *slot = set_of(engine, key) + way;
		uint64_t value = slot->value;
		if ((slot->check ^ value) == key && value > now + DECISION_MASK) {
			*ruling = (qfw_ruling_t){ .decision = value & DECISION_MASK };
			return true;
		}
	}
	*ruling = (qfw_ruling_t){ .fault = QFW_FAULT_ENGINE_DOWN };
	return is_down(engine, now);
}

static void *take_client(qfw_engine_t *engine)
{
	for (size_t i = 0; i < IDLE_CLIENTS; i++) {
		void *client =
			engine->idle[i] != NULL ? atomic_exchange(&engine->idle[i], NULL) : NULL;
		if (client != NULL) {
			return client;
		}
	}
	return engine->driver->open(engine->config);
}

static void return_client(qfw_engine_t *engine, void *client)
{
	for (size_t i = 0; i < IDLE_CLIENTS; i++) {
		if (atomic_compare_exchange_strong(&engine->idle[i], &(void *){ NULL }, client)) {
			return;
		}
	}
	engine->driver->close(client);
}

qfw_ruling_t qfw_engine_ask(qfw_engine_t *engine, uint64_t key, json_t *input, qfw_time_t now)
{
	qfw_ruling_t ruling = { .fault = QFW_FAULT_ENGINE_ERROR, .cause = "not enough memory" };
	void *client = input != NULL ? take_client(engine) : NULL;
	if (client != NULL) {
		ruling = engine->driver->ask(client, input);
		return_client(engine, client);
	}
	// A client can choose its input, so an error that the engine answers with opens no breaker.
	if (ruling.has_answered) {
		engine->failures = 0;
	} else if (ruling.is_unsent) {
		// If this was the trial, the next query gets it. Bad input must not keep an engine
		// down.
		engine->retry_at = now;
	} else {
		engine->retry_at = now + engine->config->timeout_ms * QFW_MILLISECOND + PAUSE;
		engine->failures++;
	}
	if (ruling.fault != QFW_FAULT_NONE) {
		engine->cause = ruling.cause;
		engine->errors++;
	} else if (engine->cache != NULL) {
		remember(engine, key, ruling.decision, now);
	}
	return ruling;
}

bool qfw_engine_is_down(const qfw_engine_t *engine)
{
	return engine->failures >= FAILURES;
}

bool qfw_engine_news(qfw_engine_t *engine, qfw_error_t *line)
{
	bool was_down = engine->told_of_outage;
	engine->told_of_outage = qfw_engine_is_down(engine);
	uint64_t errors = atomic_exchange(&engine->errors, 0);
	const char *name = engine->config->name;
	if (engine->told_of_outage) {
		qfw_error_set(line, "engine=%s state=down (%s)", name,
		              engine->cause ?: "no answer");
		return !was_down;
	}
	if (was_down) {
		qfw_error_set(line, "engine=%s state=up", name);
		return true;
	}
	qfw_error_set(line, "engine=%s errors=%" PRIu64 " (%s)", name, errors, engine->cause ?: "");
	return errors > 0;
}
