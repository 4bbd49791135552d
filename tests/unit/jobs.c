// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/jobs.h"

#include <poll.h>
#include <pthread.h>
#include <sched.h>

#include "tests/unit/support.h"

#define WORKERS 3U
#define JOBS_EACH 20000U

typedef struct {
	atomic_bool is_taken;
	unsigned worker;
	unsigned number;
} mark_t;

static qfw_jobs_t jobs;
static atomic_uint taken_twice;

static void start(void)
{
	jobs = (qfw_jobs_t){ 0 };
	ck_assert(qfw_jobs_init(&jobs, sizeof(mark_t)));
}

static mark_t *mark_of(qfw_job_t *job)
{
	return (mark_t *)job->extra;
}

static qfw_job_t *take(void)
{
	qfw_job_t *job = qfw_jobs_take(&jobs);
	if (job != NULL && atomic_exchange(&mark_of(job)->is_taken, true)) {
		taken_twice++;
	}
	return job;
}

static void give_back(qfw_job_t *job)
{
	mark_of(job)->is_taken = false;
	qfw_jobs_give_back(&jobs, job);
}

static bool is_readable(int timeout)
{
	return poll(&(struct pollfd){ .fd = jobs.wake_fd, .events = POLLIN }, 1, timeout) == 1;
}

/*! Returns the last. */
static qfw_job_t *take_all(void)
{
	qfw_job_t *job = NULL;
	for (unsigned i = 0; i < QFW_MAX_JOBS; i++) {
		job = take();
		EXPECT(job != NULL, "there are only %u jobs", i);
	}
	ck_assert_ptr_null(take());
	ck_assert_uint_eq(taken_twice, 0);
	return job;
}

TEST(jobs_run_out_until_one_is_given_back)
{
	start();
	qfw_job_t *last = take_all();
	give_back(last);
	ck_assert_ptr_eq(take(), last);
	ck_assert_ptr_null(take());
	qfw_jobs_clear(&jobs);
}

TEST(the_descriptor_is_readable_while_jobs_wait)
{
	start();
	qfw_job_t *first = take(), *second = take();
	ck_assert(!is_readable(0));
	qfw_jobs_submit(&jobs, first);
	qfw_jobs_submit(&jobs, second);
	ck_assert(is_readable(0));
	ck_assert(qfw_jobs_collect(&jobs) == first && first->next == second &&
	          second->next == NULL);
	ck_assert(!is_readable(0));
	ck_assert_ptr_null(qfw_jobs_collect(&jobs));
	qfw_jobs_clear(&jobs);
}

static void *work(void *worker)
{
	for (unsigned number = 0; number < JOBS_EACH; number++) {
		qfw_job_t *job;
		while ((job = take()) == NULL) {
			sched_yield();
		}
		mark_of(job)->worker = *(unsigned *)worker;
		mark_of(job)->number = number;
		qfw_jobs_submit(&jobs, job);
	}
	return NULL;
}

TEST(racing_workers_share_no_job_and_lose_none)
{
	start();
	pthread_t threads[WORKERS];
	unsigned workers[WORKERS], collected[WORKERS] = { 0 };
	for (unsigned i = 0; i < WORKERS; i++) {
		workers[i] = i;
		ck_assert_int_eq(pthread_create(&threads[i], NULL, work, &workers[i]), 0);
	}
	// A wake-up that is lost shows as a hang.
	for (unsigned left = WORKERS * JOBS_EACH; left > 0 && is_readable(-1);) {
		for (qfw_job_t *job = qfw_jobs_collect(&jobs), *next; job != NULL; job = next) {
			const mark_t *mark = mark_of(job);
			EXPECT(mark->number == collected[mark->worker]++, "job %u is out of turn",
			       mark->number);
			next = job->next;
			give_back(job);
			left--;
		}
	}
	for (unsigned i = 0; i < WORKERS; i++) {
		pthread_join(threads[i], NULL);
		ck_assert_uint_eq(collected[i], JOBS_EACH);
	}
	(void)take_all();
	qfw_jobs_clear(&jobs);
}
