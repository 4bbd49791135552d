// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/loaded_policy.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static pthread_mutex_t tables_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

void qfw_tables_lock(void)
{
	pthread_mutex_lock(&tables_lock);
}

void qfw_tables_unlock(void)
{
	pthread_mutex_unlock(&tables_lock);
}

qfw_loaded_policy_t *qfw_loaded_policy_new(qfw_policy_t *policy, const char *id,
                                           const qfw_loaded_policy_t *old, unsigned threads,
                                           qfw_error_t *err)
{
	qfw_loaded_policy_t *loaded = calloc(1, sizeof(*loaded));
	if (loaded == NULL) {
		qfw_policy_free(policy);
		(void)qfw_fail_memory(err);
		return NULL;
	}
	loaded->policy = policy;
	loaded->is_plain = !policy->detailed;
	loaded->references = 1;
	loaded->hits = qfw_hits_new(policy, old->hits, threads + 1, time(NULL));

	qfw_secret_t secret;
	if (loaded->hits == NULL) {
		(void)qfw_fail_memory(err);
	} else if (getentropy(&secret, sizeof(secret)) != 0 ||
	           getentropy(&loaded->seed, sizeof(loaded->seed)) != 0) {
		qfw_error_set(err, "no random numbers (%s)", strerror(errno));
	} else if (qfw_state_init(&loaded->state, policy, id, &secret, err) &&
	           qfw_loaded_policy_resume(loaded, err)) {
		return loaded;
	}
	qfw_loaded_policy_release(loaded);
	return NULL;
}

qfw_loaded_policy_t *qfw_loaded_policy_unavailable(void)
{
	static qfw_loaded_policy_t unavailable = { .references = 1 };
	return qfw_loaded_policy_hold(&unavailable);
}

qfw_loaded_policy_t *qfw_loaded_policy_hold(qfw_loaded_policy_t *loaded)
{
	loaded->references++;
	return loaded;
}

void qfw_loaded_policy_pause(qfw_loaded_policy_t *loaded)
{
	if (loaded->listeners != NULL) {
		qfw_forwarder_free(loaded->forwarder);
		qfw_listeners_free(loaded->listeners);
		loaded->forwarder = NULL;
		loaded->listeners = NULL;
	}
}

bool qfw_loaded_policy_resume(qfw_loaded_policy_t *loaded, qfw_error_t *err)
{
	if (loaded->state.upstream == NULL || loaded->forwarder != NULL) {
		return true;
	}
	loaded->listeners = loaded->listeners ?: qfw_listeners_new();
	if (loaded->listeners == NULL) {
		return qfw_fail_memory(err);
	}
	loaded->forwarder = qfw_forwarder_new(loaded->state.upstream, QFW_LATE_QUERY_SIZE, err);
	return loaded->forwarder != NULL;
}

void qfw_loaded_policy_release(qfw_loaded_policy_t *loaded)
{
	if (loaded == NULL || --loaded->references > 0) {
		return;
	}
	qfw_loaded_policy_pause(loaded);
	qfw_tables_lock();
	qfw_state_clear(&loaded->state);
	qfw_policy_free(loaded->policy);
	qfw_tables_unlock();
	qfw_hits_release(loaded->hits);
	json_decref(loaded->changed);
	free(loaded);
}
