// SPDX-License-Identifier: GPL-3.0-or-later

/*! Stopped queries on their way to the log and to `top`: workers queue them for another thread. */

#pragma once

#include "lib/event/event.h"
#include "module/instance.h"

/*! Makes a queue for each worker. */
bool qfw_log_open(unsigned threads);

void qfw_log_close(void);

/*! For a worker: queues a line, or counts it as suppressed. Never waits. */
void qfw_log_verdict(qfw_instance_t *instance, const qfw_policy_t *policy, knotd_qdata_t *qdata,
                     const qfw_query_t *query, const qfw_verdict_t *verdict);

/*! Writes every line that is queued now, and returns how many. One thread at a time. */
size_t qfw_log_flush(void);

/*! Writes the blocks and mitigations of the instance's policy that have started or ended. Likewise.
 */
void qfw_log_defence(const qfw_instance_t *instance, qfw_time_t now);

/*! Starts a new second for the instance's section, and tells what it suppressed. Likewise. */
void qfw_log_summary(const qfw_instance_t *instance);

/*! Writes a line for each engine that has failed or recovered. Once a second. */
void qfw_log_engines(const qfw_instance_t *instance);

/*! Lets a policy with `sync` send and receive, and writes what it has to say. */
void qfw_log_sync(const qfw_instance_t *instance, qfw_time_t now);
