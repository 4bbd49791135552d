// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Replies over UDP that wait for the upstream while the worker goes on.
 *
 * The forwarder's thread does for them what the END hook does for any other: it judges the
 * response, counts, logs, and sends the reply.
 */

#pragma once

#include "module/query/context.h"

/*! The longest query that can be kept. A resolver's have less than half of it. */
#define QFW_LATE_WIRE_MAX 768

/*! For a worker. Returns false if too many are waiting already. */
bool qfw_late_submit(const knotd_qdata_t *qdata, const qfw_query_ctx_t *ctx,
                     const qfw_inquiry_t *inquiry, const qfw_envelope_t *envelope,
                     const qfw_return_path_t *path);

/*! Before an instance is unloaded: waits for its replies, which the time-outs bound. */
void qfw_late_wait_for(const qfw_instance_t *instance);
