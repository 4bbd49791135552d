// SPDX-License-Identifier: GPL-3.0-or-later

/*! Counting and logging a verdict. */

#pragma once

#include "module/shared/instance.h"

QFW_INLINE void qfw_record_pass(const qfw_instance_t *instance, const knotd_qdata_t *qdata)
{
	qfw_counters_add(&instance->counters, qdata->params->thread_id, QFW_COUNTER_PASSED, 1);
}

QFW_INLINE void qfw_record_exempt(const knotd_qdata_t *qdata, const qfw_loaded_policy_t *loaded,
                                  const qfw_query_t *query, const qfw_verdict_t *verdict)
{
	qfw_hits_count(qfw_worker_lane(loaded, qdata->params->thread_id), query, verdict, 1);
}

/*! Counts and logs a stopped query, which has its zone. */
void qfw_record_verdict(unsigned thread, qfw_instance_t *instance,
                        const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                        const qfw_verdict_t *verdict);

/*! The same for a worker, with any query. Returns true if it is to be stopped in fact. */
bool qfw_record_stop(knotd_qdata_t *qdata, qfw_instance_t *instance,
                     const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                     const qfw_verdict_t *verdict);

/*!
 * After the rules of the list `by`: counts what has matched without stopping the query, and logs
 * each `log` rule and a mitigation's `log`.
 */
void qfw_record_matches(unsigned thread, qfw_instance_t *instance,
                        const qfw_loaded_policy_t *loaded, const qfw_query_t *query,
                        const qfw_verdict_t *verdict, qfw_by_t by);
