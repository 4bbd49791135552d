// SPDX-License-Identifier: GPL-3.0-or-later

/*! Stopped queries on their way to the log and to `top`: workers queue them for another thread. */

#pragma once

#include "lib/event/event.h"
#include "module/shared/instance.h"

/*! Makes a queue for each thread. */
bool qfw_log_queue_open(unsigned threads);

void qfw_log_queue_close(void);

/*! Queues a line, or counts it as suppressed. Never waits. The query has its zone. */
void qfw_log_queue_add(qfw_instance_t *instance, const qfw_policy_t *policy, unsigned thread,
                       const qfw_query_t *query, const qfw_verdict_t *verdict);

/*! The same for a sample of all traffic. Returns false if there is no room. */
bool qfw_log_queue_add_traffic(qfw_instance_t *instance, const qfw_policy_t *policy,
                               unsigned thread, const qfw_query_t *query, uint32_t weight);

/*! Hands over every event that is queued now, and returns how many. One thread at a time. */
size_t qfw_log_queue_drain(void (*take)(const qfw_event_t *event));
