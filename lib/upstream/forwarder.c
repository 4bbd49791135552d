// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/forwarder.h"

#include <errno.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "lib/base/table.h"
#include "lib/base/thread.h"
#include "lib/upstream/flights.h"

#define EVENTS 64
#define LONGEST_WAIT_SECONDS 1

struct qfw_forwarder {
	qfw_jobs_t jobs;
	const qfw_upstream_t *upstream;
	qfw_flights_t *flights;
	int epoll_fd;
	pthread_t thread;
	bool has_thread;
	atomic_bool is_stopping;
};

static void collect(qfw_forwarder_t *forwarder)
{
	for (qfw_job_t *job = qfw_jobs_collect(&forwarder->jobs), *next; job != NULL; job = next) {
		next = job->next;
		qfw_flights_add(forwarder->flights, job);
	}
}

static void *run(void *object)
{
	qfw_forwarder_t *forwarder = object;
	qfw_flights_t *flights = forwarder->flights;
	for (;;) {
		int wait = qfw_flights_tick(flights);
		if (forwarder->is_stopping && forwarder->jobs.submitted == NULL &&
		    !qfw_flights_have_jobs(flights)) {
			return NULL;
		}
		struct epoll_event events[EVENTS];
		int count = epoll_wait(forwarder->epoll_fd, events, EVENTS, wait);
		for (int i = 0; i < count; i++) {
			if (events[i].data.ptr != NULL) {
				qfw_flights_go_on(flights, events[i].data.ptr);
			} else {
				collect(forwarder);
			}
		}
	}
}

static bool start(qfw_forwarder_t *forwarder, size_t extra_size)
{
	forwarder->epoll_fd =
		qfw_jobs_init(&forwarder->jobs, extra_size) ? epoll_create1(EPOLL_CLOEXEC) : -1;
	if (forwarder->epoll_fd < 0 ||
	    epoll_ctl(forwarder->epoll_fd, EPOLL_CTL_ADD, forwarder->jobs.wake_fd,
	              &(struct epoll_event){ .events = EPOLLIN }) != 0) {
		return false;
	}
	forwarder->flights =
		qfw_flights_new(forwarder->upstream, &forwarder->jobs, forwarder->epoll_fd);
	forwarder->has_thread =
		forwarder->flights != NULL &&
		qfw_thread_start(&forwarder->thread, "qfirewall-fwd", run, forwarder);
	return forwarder->has_thread;
}

qfw_forwarder_t *qfw_forwarder_new(const qfw_upstream_t *upstream, size_t extra_size,
                                   qfw_error_t *err)
{
	qfw_forwarder_t *forwarder = qfw_table_alloc(sizeof(*forwarder));
	if (forwarder != NULL) {
		forwarder->upstream = upstream;
	}
	if (forwarder == NULL || !start(forwarder, extra_size)) {
		// The system's text for a thread that cannot start names no cause.
		qfw_error_set(err, "upstream: cannot start to forward (%s)",
		              errno == EAGAIN ? "out of memory or threads" : strerror(errno));
		qfw_forwarder_free(forwarder);
		return NULL;
	}
	return forwarder;
}

void qfw_forwarder_free(qfw_forwarder_t *forwarder)
{
	if (forwarder == NULL) {
		return;
	}
	if (forwarder->has_thread) {
		forwarder->is_stopping = true;
		qfw_jobs_wake(&forwarder->jobs);
		pthread_join(forwarder->thread, NULL);
	}
	qfw_flights_free(forwarder->flights);
	if (forwarder->epoll_fd >= 0) {
		close(forwarder->epoll_fd);
	}
	qfw_jobs_clear(&forwarder->jobs);
	qfw_table_free(forwarder);
}

qfw_job_t *qfw_forwarder_take(qfw_forwarder_t *forwarder, const qfw_inquiry_t *inquiry,
                              qfw_finish_f *finish)
{
	qfw_job_t *job = qfw_jobs_take(&forwarder->jobs);
	if (job == NULL) {
		qfw_pool_count(inquiry->pool, QFW_POOL_OVERFLOWED);
		return NULL;
	}
	job->inquiry = *inquiry;
	job->finish = finish;
	return job;
}

void qfw_forwarder_submit(qfw_forwarder_t *forwarder, qfw_job_t *job)
{
	qfw_jobs_submit(&forwarder->jobs, job);
}

/*! It is on the waiting thread's stack. Whoever takes it out of the job decides who answers. */
typedef struct qfw_waiter {
	sem_t is_done;
	qfw_answer_t *answer;
	_Atomic qfw_origin_t origin;
} waiter_t;

static void wake_waiter(qfw_job_t *job, const qfw_answer_t *answer, qfw_origin_t origin)
{
	waiter_t *waiter = atomic_exchange(&job->waiter, NULL);
	if (waiter != NULL) {
		memcpy(waiter->answer, answer, qfw_answer_size(answer));
		waiter->origin = origin;
		sem_post(&waiter->is_done);
	}
}

/*! Returns false if the time has run out, and the job has let go of the waiter. */
static bool await(waiter_t *waiter, qfw_job_t *job)
{
	struct timespec deadline;
	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += LONGEST_WAIT_SECONDS;
	int ret;
	do {
		ret = sem_clockwait(&waiter->is_done, CLOCK_MONOTONIC, &deadline);
	} while (ret != 0 && errno == EINTR);
	// The job may be another's by now, but then it does not point to this stack.
	if (ret != 0 &&
	    atomic_compare_exchange_strong(&job->waiter, &(waiter_t *){ waiter }, NULL)) {
		return false;
	}
	while (ret != 0) {
		ret = sem_wait(&waiter->is_done);
	}
	return true;
}

qfw_origin_t qfw_forwarder_wait(qfw_forwarder_t *forwarder, const qfw_inquiry_t *inquiry,
                                qfw_answer_t *answer)
{
	qfw_job_t *job = qfw_forwarder_take(forwarder, inquiry, wake_waiter);
	waiter_t waiter = { .answer = answer };
	bool is_answered = false;
	if (job != NULL) {
		sem_init(&waiter.is_done, 0, 0);
		job->waiter = &waiter;
		qfw_forwarder_submit(forwarder, job);
		is_answered = await(&waiter, job);
		sem_destroy(&waiter.is_done);
	}
	return is_answered ? waiter.origin :
	                     qfw_upstream_give_up(forwarder->upstream, inquiry,
	                                          job != NULL ? KNOT_EDNS_EDE_NREACH_AUTH :
	                                                        KNOT_EDNS_EDE_NONE,
	                                          qfw_time_now(), answer);
}
