// SPDX-License-Identifier: GPL-3.0-or-later

/*! A compiled policy with its changing state, shared by the instances that use it. */

#pragma once

#include <jansson.h>

#include "lib/policy/hits.h"
#include "lib/policy/state.h"
#include "lib/upstream/forwarder.h"
#include "module/shared/listeners.h"

/*! The room for what query/late.c keeps of a query. */
#define QFW_LATE_QUERY_SIZE 1536

typedef struct {
	qfw_policy_t *policy; /*!< NULL if none could be built, which refuses every query. */
	bool is_plain; /*!< There is a policy, and it is not `detailed`: one test for the hook. */
	qfw_state_t state;
	qfw_hits_t *hits;
	qfw_forwarder_t *forwarder; /*!< NULL without `upstream`, like the next. */
	qfw_listeners_t *listeners;
	uint64_t seed;     /*!< For random() in rules. */
	json_t *changed;   /*!< When and by whom, or NULL. */
	size_t references; /*!< Under the loader's lock. */
} qfw_loaded_policy_t;

/*!
 * The lock over the cache of tables, for compiling or freeing a policy. A thread may take it twice,
 * and takes the loader's lock first if it needs both.
 */
void qfw_tables_lock(void);
void qfw_tables_unlock(void);

/*!
 * Takes the policy over, and frees it on failure. It inherits the hits of `old`. Returns one
 * reference. Needs both locks.
 */
qfw_loaded_policy_t *qfw_loaded_policy_new(qfw_policy_t *policy, const char *id,
                                           const qfw_loaded_policy_t *old, unsigned threads,
                                           qfw_error_t *err);

/*! Returns a reference to the one whose `policy` is NULL. */
qfw_loaded_policy_t *qfw_loaded_policy_unavailable(void);

qfw_loaded_policy_t *qfw_loaded_policy_hold(qfw_loaded_policy_t *loaded);

void qfw_loaded_policy_release(qfw_loaded_policy_t *loaded);

/*! Ends the forwarder's thread, of a policy that no instance uses but that is kept. */
void qfw_loaded_policy_pause(qfw_loaded_policy_t *loaded);

/*! Starts it again, if it is needed and not running. */
bool qfw_loaded_policy_resume(qfw_loaded_policy_t *loaded, qfw_error_t *err);

/*! The lane of hits for whoever has the service's lock. */
static inline qfw_hit_lane_t qfw_service_lane(const qfw_loaded_policy_t *loaded)
{
	return (qfw_hit_lane_t){ loaded->hits, loaded->policy, 0 };
}

static inline qfw_hit_lane_t qfw_worker_lane(const qfw_loaded_policy_t *loaded, unsigned thread)
{
	return (qfw_hit_lane_t){ loaded->hits, loaded->policy, thread + 1 };
}
