// SPDX-License-Identifier: GPL-3.0-or-later

/*! The lines that the service thread writes. Every function needs the service's lock. */

#pragma once

#include "lib/kernel/harvest.h"
#include "module/shared/instance.h"

/*! Writes every line that is queued now, and returns how many. */
size_t qfw_log_flush(void);

/*! Counts what an XDP program has stopped by a policy, and writes its samples. */
void qfw_log_offloaded(qfw_instance_t *instance, const qfw_policy_t *policy,
                       qfw_harvest_t *harvest);

/*! Writes the blocks and mitigations of the instance's policy that have started or ended. */
void qfw_log_defence(const qfw_instance_t *instance, qfw_time_t now);

/*! Starts a new second for the instance's section, and tells what it suppressed. */
void qfw_log_summary(const qfw_instance_t *instance);

/*! Tells of each engine, upstream server or pod list that has failed or recovered. Once a second.
 */
void qfw_log_health(const qfw_instance_t *instance);

/*! Lets a policy with `sync` send and receive, and writes what it has to say. */
void qfw_log_sync(const qfw_instance_t *instance, qfw_time_t now);
