// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The questions that a forwarder has put to the upstream, from the first attempt to the answer.
 * It all belongs to that thread.
 */

#pragma once

#include "lib/upstream/jobs.h"

typedef struct qfw_flights qfw_flights_t;
typedef struct qfw_flight qfw_flight_t;

/*! Each socket goes into `epoll_fd`, with its flight as the data. Returns NULL without memory. */
qfw_flights_t *qfw_flights_new(const qfw_upstream_t *upstream, qfw_jobs_t *jobs, int epoll_fd);

/*! No job may be waiting any more. */
void qfw_flights_free(qfw_flights_t *flights);

/*! Adds a job to the flight for its question, or starts one. The job is finished in any case. */
void qfw_flights_add(qfw_flights_t *flights, qfw_job_t *job);

/*! For a flight whose socket is ready. It ends no other flight. */
void qfw_flights_go_on(qfw_flights_t *flights, qfw_flight_t *flight);

/*! Handles time-outs and probes. Returns the milliseconds until it must be called again. */
int qfw_flights_tick(qfw_flights_t *flights);

bool qfw_flights_have_jobs(const qfw_flights_t *flights);
