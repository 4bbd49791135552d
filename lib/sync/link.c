// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/link.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/sync/session.h"

#define BEAT_MS 20
#define RETRY_MS 500
#define FAREWELL_MS 50
/*! Opening a session has several steps, each with the broker's time-out. */
#define OPENING_STEPS 4
#define MAX_THREADS 8

typedef struct {
	unsigned pushed, popped;
	char *items[QFW_LINK_QUEUE];
} queue_t;

struct qfw_link {
	qfw_broker_t brokers[QFW_MAX_BROKERS];
	size_t broker_count;
	const char *channel;
	qfw_arena_t arena;
	bool has_thread;
	pthread_t thread;
	atomic_uint references;
	atomic_uint epoch; /*!< A thread ends when this has moved on. */
	atomic_size_t turn;
	_Atomic qfw_time_t stuck_at; /*!< When the session that is opening should be open, or 0. */

	pthread_mutex_t lock; /*!< Over the rest, and never held for long. */
	qfw_link_status_t status;
	queue_t inbox, outbox;
};

/*! One thread's time with the link. */
typedef struct {
	qfw_link_t *link;
	unsigned epoch;
} shift_t;

static bool is_over(const shift_t *shift)
{
	return shift->link->epoch != shift->epoch;
}

static bool push(qfw_link_t *link, queue_t *queue, char *message)
{
	pthread_mutex_lock(&link->lock);
	bool fits = message != NULL && queue->pushed - queue->popped < QFW_LINK_QUEUE;
	if (fits) {
		queue->items[queue->pushed++ % QFW_LINK_QUEUE] = message;
	}
	pthread_mutex_unlock(&link->lock);
	if (!fits) {
		free(message);
	}
	return fits;
}

static char *pop(qfw_link_t *link, queue_t *queue)
{
	pthread_mutex_lock(&link->lock);
	char *message = queue->pushed != queue->popped ?
	                        queue->items[queue->popped++ % QFW_LINK_QUEUE] :
	                        NULL;
	pthread_mutex_unlock(&link->lock);
	return message;
}

static void empty(qfw_link_t *link, queue_t *queue)
{
	for (char *message; (message = pop(link, queue)) != NULL;) {
		free(message);
	}
}

static void release(qfw_link_t *link)
{
	if (--link->references == 0) {
		empty(link, &link->inbox);
		empty(link, &link->outbox);
		pthread_mutex_destroy(&link->lock);
		qfw_arena_clear(&link->arena);
		free(link);
	}
}

static bool keep(qfw_link_t *link, const char **text)
{
	return *text == NULL ||
	       (*text = qfw_arena_copy(&link->arena, *text, strlen(*text))) != NULL;
}

qfw_link_t *qfw_link_new(const qfw_sync_config_t *sync)
{
	qfw_link_t *link = calloc(1, sizeof(*link));
	if (link == NULL) {
		return NULL;
	}
	pthread_mutex_init(&link->lock, NULL);
	link->references = 1;
	link->channel = sync->channel;
	bool ok = keep(link, &link->channel);
	QFW_ARRAY_EACH(const qfw_broker_t, broker, &sync->brokers) {
		qfw_broker_t *copy = &link->brokers[link->broker_count++];
		*copy = *broker;
		copy->password_file = NULL;
		ok = ok && keep(link, &copy->host) && keep(link, &copy->username) &&
		     keep(link, &copy->password) && keep(link, &copy->files.ca) &&
		     keep(link, &copy->files.certificate) && keep(link, &copy->files.key) &&
		     keep(link, &copy->ca_path) && keep(link, &copy->tls_name);
	}
	if (!ok) {
		release(link);
		return NULL;
	}
	return link;
}

/*! Without a cause the link is up. Needs the lock. */
static void set_status(qfw_link_t *link, const char *cause)
{
	const qfw_broker_t *broker = &link->brokers[link->turn % link->broker_count];
	link->status.is_up = cause == NULL;
	link->status.is_muted = false;
	link->status.connections += cause == NULL;
	link->stuck_at = 0;
	link->turn += cause != NULL;
	qfw_error_set(&link->status.detail, "%s@%u%s%s", broker->host, broker->port,
	              cause != NULL ? ": " : "", cause ?: "");
}

void qfw_link_stop(qfw_link_t *link)
{
	if (!link->has_thread) {
		return;
	}
	pthread_mutex_lock(&link->lock);
	link->epoch++;
	link->stuck_at = 0;
	link->status.is_up = false;
	link->status.detail.text[0] = '\0';
	pthread_mutex_unlock(&link->lock);

	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	qfw_time_t end = qfw_time_from(now) + FAREWELL_MS * QFW_MILLISECOND;
	struct timespec deadline = { (time_t)(end / QFW_SECOND), (long)(end % QFW_SECOND) };
	if (pthread_clockjoin_np(link->thread, NULL, CLOCK_MONOTONIC, &deadline) != 0) {
		pthread_detach(link->thread);
	}
	link->has_thread = false;
}

void qfw_link_free(void *object)
{
	qfw_link_stop(object);
	release(object);
}

static void rest(const shift_t *shift, long milliseconds)
{
	for (; milliseconds > 0 && !is_over(shift); milliseconds -= BEAT_MS) {
		nanosleep(&(struct timespec){ 0, (long)(BEAT_MS * QFW_MILLISECOND) }, NULL);
	}
}

static void report(const shift_t *shift, const char *cause)
{
	pthread_mutex_lock(&shift->link->lock);
	if (!is_over(shift)) {
		set_status(shift->link, cause);
	}
	pthread_mutex_unlock(&shift->link->lock);
}

/*! While the inbox is full, messages wait in the session, which has a limit of its own. */
static bool take_one(const shift_t *shift, qfw_session_t *session, qfw_error_t *err)
{
	qfw_link_t *link = shift->link;
	pthread_mutex_lock(&link->lock);
	bool is_full = link->inbox.pushed - link->inbox.popped == QFW_LINK_QUEUE;
	pthread_mutex_unlock(&link->lock);
	if (is_full) {
		rest(shift, BEAT_MS);
		return true;
	}
	qfw_delivery_t delivery = { 0 };
	bool ok = qfw_session_receive(session, BEAT_MS, &delivery, err);
	(void)push(link, &link->inbox, delivery.text);
	pthread_mutex_lock(&link->lock);
	link->status.oversized += delivery.is_unfit;
	link->status.overflowed += delivery.lost;
	link->status.is_muted |= delivery.is_muted;
	pthread_mutex_unlock(&link->lock);
	return ok;
}

static void converse(const shift_t *shift, qfw_session_t *session, qfw_error_t *err)
{
	qfw_link_t *link = shift->link;
	// The times in what is left over have gone stale.
	empty(link, &link->outbox);
	report(shift, NULL);
	for (bool ok = true; ok && !is_over(shift);) {
		ok = take_one(shift, session, err);
		for (char *message; ok && (message = pop(link, &link->outbox)) != NULL;) {
			ok = qfw_session_send(session, message, err);
			free(message);
		}
	}
}

static void *run(void *object)
{
	(void)pthread_setname_np(pthread_self(), "qfirewall-sync");
	shift_t *shift = object;
	qfw_link_t *link = shift->link;
	while (!is_over(shift)) {
		const qfw_broker_t *broker = &link->brokers[link->turn % link->broker_count];
		qfw_error_t err = { "" };
		link->stuck_at = qfw_time_now() + QFW_SECOND * OPENING_STEPS * broker->timeout;
		qfw_session_t *session = qfw_session_open(broker, link->channel, &err);
		if (session != NULL && !is_over(shift)) {
			converse(shift, session, &err);
		}
		report(shift, err.text);
		qfw_session_close(session);
		rest(shift, RETRY_MS / (long)link->broker_count);
	}
	release(link);
	free(shift);
	return NULL;
}

static bool start(qfw_link_t *link)
{
	shift_t *shift = link->references <= MAX_THREADS ? malloc(sizeof(*shift)) : NULL;
	if (shift == NULL) {
		return false;
	}
	*shift = (shift_t){ link, link->epoch };
	link->references++;
	if (pthread_create(&link->thread, NULL, run, shift) != 0) {
		link->references--;
		free(shift);
		return false;
	}
	return true;
}

qfw_link_status_t qfw_link_poll(qfw_link_t *link)
{
	pthread_mutex_lock(&link->lock);
	// libnats sets no time-out on a TLS handshake or a name lookup.
	qfw_time_t stuck_at = link->stuck_at;
	if (link->has_thread && stuck_at != 0 && qfw_time_now() > stuck_at) {
		link->epoch++;
		link->has_thread = false;
		pthread_detach(link->thread);
		set_status(link, "timed out");
	}
	qfw_link_status_t status = link->status;
	pthread_mutex_unlock(&link->lock);
	link->has_thread = link->has_thread || start(link);
	if (!link->has_thread) {
		qfw_error_set(&status.detail, "cannot start another thread");
	}
	return status;
}

bool qfw_link_send(qfw_link_t *link, char *message)
{
	return push(link, &link->outbox, message);
}

char *qfw_link_receive(qfw_link_t *link)
{
	return pop(link, &link->inbox);
}
