// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/flights.h"

#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/queue.h>
#include <sys/resource.h>

#include "lib/upstream/attempt.h"

#define MAX_FLIGHTS 4096U
/*! knotd's TCP clients may take half of the process's descriptors, and its files need some. */
#define DESCRIPTOR_PART 4
/*! Once half of all jobs are in use, copies of one slow question cannot take the rest. */
#define FAIR_JOBS 8U
#define PROBE_FAILING_EVERY (200 * QFW_MILLISECOND)
#define PROBE_IDLE_EVERY (5 * QFW_SECOND)

struct qfw_flight {
	TAILQ_ENTRY(qfw_flight) by_time; /*!< While it has an attempt. */
	LIST_ENTRY(qfw_flight) by_hash;  /*!< Unless it is a probe. */
	qfw_inquiry_t inquiry;
	qfw_job_t *jobs; /*!< NULL for a probe, which only tells how its server is. */
	qfw_attempt_t attempt;
	qfw_time_t sent;
	unsigned server;
	unsigned tried; /*!< A bit for each server. */
	unsigned erred; /*!< Likewise, for SERVFAIL and REFUSED. */
	unsigned retries;
	unsigned job_count;
	unsigned flushes;
	bool is_new_name;
	bool tests_health;
};

struct qfw_flights {
	const qfw_upstream_t *upstream;
	qfw_jobs_t *jobs;
	int epoll_fd;
	qfw_time_t timeout;
	qfw_time_t next_probes;
	size_t count, most;
	size_t job_count;
	TAILQ_HEAD(, qfw_flight) by_time; /*!< All attempts last equally long, so it is in order. */
	LIST_HEAD(bucket, qfw_flight) buckets[MAX_FLIGHTS];
	qfw_answer_t answer; /*!< Of the flight at hand. */
};

/*! The coarse clock would make all servers within a few milliseconds equally fast. */
static qfw_time_t exact_time(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return qfw_time_from(now);
}

qfw_flights_t *qfw_flights_new(const qfw_upstream_t *upstream, qfw_jobs_t *jobs, int epoll_fd)
{
	qfw_flights_t *flights = calloc(1, sizeof(*flights));
	if (flights == NULL) {
		return NULL;
	}
	struct rlimit limit = { .rlim_cur = RLIM_INFINITY };
	(void)getrlimit(RLIMIT_NOFILE, &limit);
	flights->upstream = upstream;
	flights->jobs = jobs;
	flights->epoll_fd = epoll_fd;
	flights->timeout = upstream->config->timeout_ms * QFW_MILLISECOND;
	flights->most = (size_t)QFW_MIN(limit.rlim_cur / DESCRIPTOR_PART, MAX_FLIGHTS);
	TAILQ_INIT(&flights->by_time);
	return flights;
}

static qfw_flight_t *flight_new(qfw_flights_t *flights, const qfw_inquiry_t *inquiry)
{
	qfw_flight_t *flight = flights->count < flights->most ? malloc(sizeof(*flight)) : NULL;
	if (flight != NULL) {
		*flight = (qfw_flight_t){ .inquiry = *inquiry, .attempt.fd = -1 };
		flights->count++;
	}
	return flight;
}

static void finish_job(qfw_flights_t *flights, qfw_job_t *job, qfw_origin_t origin)
{
	job->finish(job, &flights->answer, origin);
	qfw_jobs_give_back(flights->jobs, job);
	flights->job_count--;
}

/*! Ends a flight that has no attempt, and gives its jobs the answer at hand. */
static void land(qfw_flights_t *flights, qfw_flight_t *flight, qfw_origin_t origin)
{
	if (flight->jobs != NULL) {
		LIST_REMOVE(flight, by_hash);
	}
	for (qfw_job_t *job = flight->jobs, *next; job != NULL; job = next) {
		next = job->next;
		finish_job(flights, job, origin);
	}
	flights->count--;
	free(flight);
}

static void give_up(qfw_flights_t *flights, qfw_flight_t *flight, int ede)
{
	land(flights, flight,
	     flight->jobs != NULL ? qfw_upstream_give_up(flights->upstream, &flight->inquiry, ede,
	                                                 qfw_time_now(), &flights->answer) :
	                            QFW_FROM_NOWHERE);
}

static void turn_away(qfw_flights_t *flights, qfw_flight_t *flight, qfw_pool_count_t cause)
{
	if (flight->jobs != NULL) {
		qfw_pool_count(flight->inquiry.pool, cause);
	}
	give_up(flights, flight, KNOT_EDNS_EDE_NONE);
}

static bool watch(qfw_flights_t *flights, qfw_flight_t *flight, int operation)
{
	struct epoll_event event = { flight->attempt.is_sent ? EPOLLIN : EPOLLOUT, { flight } };
	return epoll_ctl(flights->epoll_fd, operation, flight->attempt.fd, &event) == 0;
}

static void conclude(qfw_flights_t *flights, qfw_flight_t *flight, qfw_progress_t progress);

/*! Starts an attempt, or ends the flight. */
static void launch(qfw_flights_t *flights, qfw_flight_t *flight, unsigned index, bool is_tcp)
{
	const qfw_pool_t *pool = flight->inquiry.pool;
	qfw_server_t *server = pool->servers[index];
	// The answer is half there after a truncated one, so that may use the reserve too.
	if (!qfw_pool_admits(pool, flight->is_new_name && !is_tcp, 1, qfw_time_now())) {
		turn_away(flights, flight, QFW_POOL_LIMITED);
		return;
	}
	flight->server = index;
	flight->tried |= 1U << index;
	server->asked = flight->sent = exact_time();
	server->queries++;
	qfw_progress_t progress = qfw_attempt_start(&flight->attempt, server->address,
	                                            &flight->inquiry.lookup, is_tcp);
	if (progress == QFW_ATTEMPT_PENDING && !watch(flights, flight, EPOLL_CTL_ADD)) {
		progress = QFW_ATTEMPT_STARVED;
	}
	TAILQ_INSERT_TAIL(&flights->by_time, flight, by_time);
	if (progress != QFW_ATTEMPT_PENDING) {
		conclude(flights, flight, progress);
	}
}

/*! Tries another server if one is up, or with `any` the same again. Returns false if it cannot. */
static bool retry(qfw_flights_t *flights, qfw_flight_t *flight, bool any)
{
	int index = qfw_pool_choose(flight->inquiry.pool, flight->tried);
	if (index < 0 && any) {
		index = qfw_pool_choose(flight->inquiry.pool, 0);
	}
	if (index < 0 || flight->retries == 0) {
		return false;
	}
	flight->retries--;
	launch(flights, flight, (unsigned)index, false);
	return true;
}

/*! Else a server that has lost a zone would stay the fastest, and be asked in vain each time. */
static void blame_errors(const qfw_flights_t *flights, const qfw_flight_t *flight)
{
	const qfw_pool_t *pool = flight->inquiry.pool;
	for (unsigned i = 0; i < pool->server_count; i++) {
		if (flight->erred >> i & 1) {
			qfw_pool_note_error(pool->servers[i], flights->timeout);
		}
	}
}

static void take_answer(qfw_flights_t *flights, qfw_flight_t *flight)
{
	const qfw_upstream_t *upstream = flights->upstream;
	qfw_answer_t *answer = &flights->answer;
	uint8_t rcode = answer->head.rcode;
	if (answer->head.is_truncated) {
		launch(flights, flight, flight->server, true);
	} else if (rcode == KNOT_RCODE_NOERROR || rcode == KNOT_RCODE_NXDOMAIN) {
		blame_errors(flights, flight);
		qfw_answer_cache_store(upstream->cache, &flight->inquiry.lookup, answer,
		                       flight->flushes, qfw_time_now());
		land(flights, flight, QFW_FROM_UPSTREAM);
	} else if (rcode != KNOT_RCODE_SERVFAIL && rcode != KNOT_RCODE_REFUSED) {
		land(flights, flight, QFW_FROM_UPSTREAM);
	} else {
		flight->erred |= 1U << flight->server;
		if (!retry(flights, flight, false)) {
			bool is_stale = qfw_upstream_serve_stale(upstream, &flight->inquiry,
			                                         qfw_time_now(), answer);
			land(flights, flight, is_stale ? QFW_FROM_CACHE : QFW_FROM_UPSTREAM);
		}
	}
}

static void end_attempt(qfw_flights_t *flights, qfw_flight_t *flight)
{
	// Closing is not enough while a child of knotd has a copy of the descriptor.
	if (flight->attempt.fd >= 0) {
		(void)watch(flights, flight, EPOLL_CTL_DEL);
	}
	qfw_attempt_end(&flight->attempt);
	TAILQ_REMOVE(&flights->by_time, flight, by_time);
}

/*! What happens over TCP says nothing of a server's health, since UDP has just worked. */
static void conclude(qfw_flights_t *flights, qfw_flight_t *flight, qfw_progress_t progress)
{
	const qfw_inquiry_t *inquiry = &flight->inquiry;
	qfw_server_t *server = inquiry->pool->servers[flight->server];
	bool is_tcp = flight->attempt.is_tcp;
	end_attempt(flights, flight);
	if (progress == QFW_ATTEMPT_STARVED) {
		turn_away(flights, flight, QFW_POOL_OVERFLOWED);
	} else if (progress == QFW_ATTEMPT_ANSWERED) {
		if (!is_tcp) {
			qfw_pool_note_reply(inquiry->pool, server, &inquiry->lookup, flight->sent,
			                    exact_time());
		}
		if (flight->jobs != NULL) {
			take_answer(flights, flight);
		} else {
			land(flights, flight, QFW_FROM_UPSTREAM);
		}
	} else {
		qfw_pool_note_failure(server, flight->tests_health, is_tcp ? 0 : flight->sent,
		                      flights->timeout);
		if (!retry(flights, flight, true)) {
			give_up(flights, flight, KNOT_EDNS_EDE_NREACH_AUTH);
		}
	}
}

static qfw_progress_t progress_of(qfw_flights_t *flights, qfw_flight_t *flight)
{
	bool was_sent = flight->attempt.is_sent;
	qfw_progress_t progress =
		qfw_attempt_go_on(&flight->attempt, &flight->inquiry.lookup, &flights->answer);
	return progress == QFW_ATTEMPT_PENDING && flight->attempt.is_sent != was_sent &&
	                       !watch(flights, flight, EPOLL_CTL_MOD) ?
	               QFW_ATTEMPT_STARVED :
	               progress;
}

void qfw_flights_go_on(qfw_flights_t *flights, qfw_flight_t *flight)
{
	qfw_progress_t progress = progress_of(flights, flight);
	if (progress != QFW_ATTEMPT_PENDING) {
		conclude(flights, flight, progress);
	}
}

static void probe(qfw_flights_t *flights, const qfw_inquiry_t *inquiry, unsigned index,
                  bool tests_health)
{
	qfw_flight_t *flight = flight_new(flights, inquiry);
	if (flight != NULL) {
		flight->tests_health = tests_health;
		launch(flights, flight, index, false);
	}
}

/*! A slower server gets no queries, so nothing else would show that it has become faster. */
static void probe_idle(qfw_flights_t *flights, const qfw_inquiry_t *inquiry, unsigned chosen)
{
	for (unsigned i = 0; i < inquiry->pool->server_count; i++) {
		const qfw_server_t *server = inquiry->pool->servers[i];
		if (i != chosen && server->asked != 0 &&
		    server->asked + PROBE_IDLE_EVERY < exact_time()) {
			probe(flights, inquiry, i, false);
		}
	}
}

static void probe_failing(qfw_flights_t *flights, const qfw_pool_t *pool)
{
	qfw_inquiry_t inquiry = { .pool = pool };
	for (unsigned i = 0; i < pool->server_count; i++) {
		if (pool->servers[i]->failures_in_a_row > 0) {
			qfw_pool_next_probe(pool, pool->servers[i], &inquiry.lookup);
			probe(flights, &inquiry, i, true);
		}
	}
}

static void give_up_job(qfw_flights_t *flights, qfw_job_t *job, int ede)
{
	finish_job(flights, job,
	           qfw_upstream_give_up(flights->upstream, &job->inquiry, ede, qfw_time_now(),
	                                &flights->answer));
}

static void overflow(qfw_flights_t *flights, qfw_job_t *job)
{
	qfw_pool_count(job->inquiry.pool, QFW_POOL_OVERFLOWED);
	give_up_job(flights, job, KNOT_EDNS_EDE_NONE);
}

static void join(qfw_flights_t *flights, qfw_flight_t *flight, qfw_job_t *job)
{
	if (flight->job_count >= FAIR_JOBS && flights->job_count > QFW_MAX_JOBS / 2) {
		overflow(flights, job);
		return;
	}
	qfw_pool_count(job->inquiry.pool, QFW_POOL_COALESCED);
	job->next = flight->jobs;
	flight->jobs = job;
	flight->job_count++;
}

static void start(qfw_flights_t *flights, struct bucket *bucket, qfw_job_t *job, bool is_new_name)
{
	const qfw_inquiry_t *inquiry = &job->inquiry;
	int index = qfw_pool_choose(inquiry->pool, 0);
	if (index < 0) {
		give_up_job(flights, job, KNOT_EDNS_EDE_NREACH_AUTH);
		return;
	}
	qfw_flight_t *flight = flight_new(flights, inquiry);
	if (flight == NULL) {
		overflow(flights, job);
		return;
	}
	job->next = NULL;
	flight->jobs = job;
	flight->job_count = 1;
	flight->retries = flights->upstream->config->retries;
	flight->flushes = qfw_answer_cache_flushes(flights->upstream->cache);
	flight->is_new_name = is_new_name;
	LIST_INSERT_HEAD(bucket, flight, by_hash);
	probe_idle(flights, inquiry, (unsigned)index);
	launch(flights, flight, (unsigned)index, false);
}

void qfw_flights_add(qfw_flights_t *flights, qfw_job_t *job)
{
	const qfw_upstream_t *upstream = flights->upstream;
	const qfw_lookup_t *lookup = &job->inquiry.lookup;
	size_t size = qfw_lookup_size(lookup);
	struct bucket *bucket =
		&flights->buckets[qfw_hash(&upstream->secret, lookup, size) % MAX_FLIGHTS];
	flights->job_count++;
	qfw_flight_t *flight;
	LIST_FOREACH(flight, bucket, by_hash)
	{
		if (memcmp(&flight->inquiry.lookup, lookup, size) == 0 &&
		    flight->flushes == qfw_answer_cache_flushes(upstream->cache)) {
			join(flights, flight, job);
			return;
		}
	}
	// The answer may have come since the worker looked.
	qfw_freshness_t found =
		qfw_upstream_peek(upstream, &job->inquiry, qfw_time_now(), &flights->answer);
	if (found == QFW_ANSWER_FRESH) {
		qfw_pool_count(job->inquiry.pool, QFW_POOL_COALESCED);
		finish_job(flights, job, QFW_FROM_CACHE);
	} else {
		start(flights, bucket, job, found == QFW_ANSWER_NONE);
	}
}

int qfw_flights_tick(qfw_flights_t *flights)
{
	qfw_time_t now = exact_time();
	qfw_flight_t *first;
	while ((first = TAILQ_FIRST(&flights->by_time)) != NULL &&
	       first->sent + flights->timeout <= now) {
		// If this thread has fallen behind, the reply may be there.
		qfw_progress_t progress = progress_of(flights, first);
		conclude(flights, first,
		         progress != QFW_ATTEMPT_PENDING ? progress : QFW_ATTEMPT_FAILED);
	}
	if (now >= flights->next_probes) {
		flights->next_probes = now + PROBE_FAILING_EVERY;
		for (unsigned i = 0; i < flights->upstream->config->pool_count; i++) {
			probe_failing(flights, &flights->upstream->pools[i]);
		}
	}
	first = TAILQ_FIRST(&flights->by_time);
	qfw_time_t next = first != NULL ?
	                          QFW_MIN(first->sent + flights->timeout, flights->next_probes) :
	                          flights->next_probes;
	return (int)((next - now) / QFW_MILLISECOND) + 1;
}

bool qfw_flights_have_jobs(const qfw_flights_t *flights)
{
	return flights->job_count > 0;
}

void qfw_flights_free(qfw_flights_t *flights)
{
	if (flights == NULL) {
		return;
	}
	for (qfw_flight_t *flight = TAILQ_FIRST(&flights->by_time), *next; flight != NULL;
	     flight = next) {
		next = TAILQ_NEXT(flight, by_time);
		qfw_attempt_end(&flight->attempt);
		free(flight);
	}
	free(flights);
}
