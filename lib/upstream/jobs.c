// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/jobs.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include "lib/base/table.h"

bool qfw_jobs_init(qfw_jobs_t *jobs, size_t extra_size)
{
	jobs->stride = ((sizeof(qfw_job_t) + extra_size) / QFW_CACHE_LINE + 1) * QFW_CACHE_LINE;
	jobs->all = qfw_table_alloc_sparse(QFW_MAX_JOBS * jobs->stride);
	jobs->wake_fd = jobs->all != NULL ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
	return jobs->wake_fd >= 0;
}

void qfw_jobs_clear(qfw_jobs_t *jobs)
{
	if (jobs->wake_fd >= 0) {
		close(jobs->wake_fd);
	}
	qfw_table_free(jobs->all);
}

/*! Jobs are numbered from 1. */
static qfw_job_t *job_at(const qfw_jobs_t *jobs, uint32_t number)
{
	return (qfw_job_t *)(jobs->all + (number - 1) * jobs->stride);
}

/*! The count keeps a thread from acting on a first job that has since been taken and given back. */
static bool replace_first(qfw_jobs_t *jobs, uint64_t *seen, uint32_t number)
{
	return atomic_compare_exchange_weak(&jobs->free, seen, ((*seen >> 32) + 1) << 32 | number);
}

qfw_job_t *qfw_jobs_take(qfw_jobs_t *jobs)
{
	for (uint64_t first = jobs->free; (uint32_t)first != 0;) {
		qfw_job_t *job = job_at(jobs, (uint32_t)first);
		if (replace_first(jobs, &first, job->next_free)) {
			return job;
		}
	}
	for (unsigned used = jobs->used; used < QFW_MAX_JOBS;) {
		if (atomic_compare_exchange_weak(&jobs->used, &used, used + 1)) {
			return job_at(jobs, used + 1);
		}
	}
	return NULL;
}

void qfw_jobs_give_back(qfw_jobs_t *jobs, qfw_job_t *job)
{
	uint32_t number = (uint32_t)((size_t)((char *)job - jobs->all) / jobs->stride) + 1;
	uint64_t first = jobs->free;
	do {
		job->next_free = (uint32_t)first;
	} while (!replace_first(jobs, &first, number));
}

void qfw_jobs_wake(qfw_jobs_t *jobs)
{
	(void)eventfd_write(jobs->wake_fd, 1);
}

void qfw_jobs_submit(qfw_jobs_t *jobs, qfw_job_t *job)
{
	qfw_job_t *first = jobs->submitted;
	do {
		job->next = first;
	} while (!atomic_compare_exchange_weak(&jobs->submitted, &first, job));
	if (first == NULL) {
		qfw_jobs_wake(jobs);
	}
}

qfw_job_t *qfw_jobs_collect(qfw_jobs_t *jobs)
{
	// In this order, a job that comes in between leaves the descriptor readable.
	(void)eventfd_read(jobs->wake_fd, &(eventfd_t){ 0 });
	qfw_job_t *oldest = NULL;
	for (qfw_job_t *job = atomic_exchange(&jobs->submitted, NULL), *next; job != NULL;
	     job = next) {
		next = job->next;
		job->next = oldest;
		oldest = job;
	}
	return oldest;
}
