// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy's thread that asks the upstream. Any thread may hand it a question. */

#pragma once

#include "lib/upstream/jobs.h"

typedef struct qfw_forwarder qfw_forwarder_t;

/*! Each job has `extra_size` bytes for its owner. */
qfw_forwarder_t *qfw_forwarder_new(const qfw_upstream_t *upstream, size_t extra_size,
                                   qfw_error_t *err);

/*! Waits until every job is finished, which the time-outs bound. No more may be coming. */
void qfw_forwarder_free(qfw_forwarder_t *forwarder);

/*! Returns a job to fill in and submit. If there is none, it counts that and returns NULL. */
qfw_job_t *qfw_forwarder_take(qfw_forwarder_t *forwarder, const qfw_inquiry_t *inquiry,
                              qfw_finish_f *finish);

void qfw_forwarder_submit(qfw_forwarder_t *forwarder, qfw_job_t *job);

/*! Asks and waits, for a second at most. An answer that comes later still reaches the cache. */
qfw_origin_t qfw_forwarder_wait(qfw_forwarder_t *forwarder, const qfw_inquiry_t *inquiry,
                                qfw_answer_t *answer);
