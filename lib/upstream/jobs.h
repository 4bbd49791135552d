// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Clients' queries on their way to a forwarder, in fixed memory.
 *
 * Any thread may take a job and submit it, with no lock. One thread collects them and gives them
 * back.
 */

#pragma once

#include <stdalign.h>

#include "lib/upstream/upstream.h"

#define QFW_MAX_JOBS 8192U

typedef struct qfw_job qfw_job_t;

/*! Runs on the forwarder's thread. The job is gone afterwards. */
typedef void qfw_finish_f(qfw_job_t *job, const qfw_answer_t *answer, qfw_origin_t origin);

struct qfw_job {
	qfw_job_t *next;
	atomic_uint next_free;
	qfw_inquiry_t inquiry;
	qfw_finish_f *finish;
	struct qfw_waiter
		*_Atomic waiter; /*!< The thread that waits for it, for as long as it does. */
	max_align_t extra[];     /*!< For whoever has submitted it. */
};

typedef struct {
	alignas(QFW_CACHE_LINE) char *all;
	size_t stride;
	int wake_fd; /*!< Becomes readable when there is something to collect. */
	alignas(QFW_CACHE_LINE) atomic_uint used; /*!< Those past it have never been touched. */
	_Atomic uint64_t free;                    /*!< A count of changes, then a job's number. */
	qfw_job_t *_Atomic submitted;
} qfw_jobs_t;

/*! Fills zeroed jobs. It sets errno on failure. Clear them in any case. */
bool qfw_jobs_init(qfw_jobs_t *jobs, size_t extra_size);

void qfw_jobs_clear(qfw_jobs_t *jobs);

/*! Returns NULL if all are in use. */
qfw_job_t *qfw_jobs_take(qfw_jobs_t *jobs);

/*! It makes a system call if no other job is waiting to be collected. */
void qfw_jobs_submit(qfw_jobs_t *jobs, qfw_job_t *job);

void qfw_jobs_wake(qfw_jobs_t *jobs);

/*! Returns a list of all that have been submitted, the oldest first. */
qfw_job_t *qfw_jobs_collect(qfw_jobs_t *jobs);

void qfw_jobs_give_back(qfw_jobs_t *jobs, qfw_job_t *job);
