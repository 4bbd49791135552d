// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Keeps the XDP programs of all running helpers in step with the module.
 *
 * A program gives the verdicts of the first global policy. It is paused before that policy changes
 * and resumed once it has the new one, so it never judges by a policy that the workers have left.
 * Every function but the first needs the service's lock.
 */

#pragma once

#include "module/service/socket.h"
#include "module/shared/instance.h"

/*!
 * Does the slow part for a policy before it serves. Returns its table of sources, for the caller to
 * keep in the instance, or NULL if no helper is running.
 */
qfw_map_t *qfw_offload_prepare(const qfw_instance_t *instance, const qfw_policy_t *policy);

/*! Answers the request "xdp". */
bool qfw_offload_accept(qfw_request_t *request, qfw_error_t *err);

/*!
 * Sets the global instance whose verdicts the programs give, or none. Both it and the policy that
 * it judges by now must last until the next call. Returns true if qfw_offload_update() has work.
 */
bool qfw_offload_follow(qfw_instance_t *instance);

/*! Tells of an instance that is about to serve. */
void qfw_offload_attach(const qfw_instance_t *instance);

/*! Tells of one that has ended. */
void qfw_offload_detach(const qfw_instance_t *instance);

/*! For the service thread, often: counts and logs what was stopped, and notices helpers that have
 * ended. */
void qfw_offload_collect(const qfw_array_t *served);

/*! For the same, after anything that may have changed a verdict. */
void qfw_offload_update(const qfw_array_t *served);

/*! Returns an array with each helper's devices and health. */
json_t *qfw_offload_json(qfw_time_t now);

/*! Hangs up on all helpers. */
void qfw_offload_close(void);
