// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/fleet/link.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/fleet/session.h"

#define BEAT_MS 20
#define RETRY_MS 500
#define FAREWELL_MS 50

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
	atomic_bool stopping;

	pthread_mutex_t lock; /*!< Over the rest, and never held for long. */
	qfw_link_status_t status;
	queue_t inbox, outbox;
};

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

qfw_link_t *qfw_link_new(const qfw_sync_t *sync)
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

void qfw_link_free(void *object)
{
	qfw_link_t *link = object;
	link->stopping = true;
	if (link->has_thread) {
		struct timespec now;
		clock_gettime(CLOCK_MONOTONIC, &now);
		qfw_time_t end = qfw_time_from(now) + FAREWELL_MS * QFW_MILLISECOND;
		struct timespec deadline = { (time_t)(end / QFW_SECOND), (long)(end % QFW_SECOND) };
		if (pthread_clockjoin_np(link->thread, NULL, CLOCK_MONOTONIC, &deadline) != 0) {
			pthread_detach(link->thread);
		}
	}
	release(link);
}

static void rest(const qfw_link_t *link, long milliseconds)
{
	for (; milliseconds > 0 && !link->stopping; milliseconds -= BEAT_MS) {
		nanosleep(&(struct timespec){ 0, (long)(BEAT_MS * QFW_MILLISECOND) }, NULL);
	}
}

static void report(qfw_link_t *link, const qfw_broker_t *broker, const qfw_error_t *err)
{
	pthread_mutex_lock(&link->lock);
	link->status.is_up = err == NULL;
	link->status.connections += err == NULL;
	qfw_error_set(&link->status.detail, "%s@%u%s%s", broker->host, broker->port,
	              err != NULL ? ": " : "", err != NULL ? err->text : "");
	pthread_mutex_unlock(&link->lock);
}

/*! While the inbox is full, messages wait in the session, which has a limit of its own. */
static bool take_one(qfw_link_t *link, qfw_session_t *session, qfw_error_t *err)
{
	uint64_t lost = qfw_session_lost(session);
	pthread_mutex_lock(&link->lock);
	bool is_full = link->inbox.pushed - link->inbox.popped == QFW_LINK_QUEUE;
	link->status.overflowed += lost;
	pthread_mutex_unlock(&link->lock);
	if (is_full) {
		rest(link, BEAT_MS);
		return true;
	}
	qfw_delivery_t delivery = { 0 };
	bool ok = qfw_session_receive(session, BEAT_MS, &delivery, err);
	if (delivery.text != NULL) {
		(void)push(link, &link->inbox, delivery.text);
	} else if (delivery.is_unfit) {
		pthread_mutex_lock(&link->lock);
		link->status.oversized++;
		pthread_mutex_unlock(&link->lock);
	}
	return ok;
}

static void converse(qfw_link_t *link, qfw_session_t *session, qfw_error_t *err)
{
	for (bool ok = true; ok && !link->stopping;) {
		ok = take_one(link, session, err);
		for (char *message; ok && (message = pop(link, &link->outbox)) != NULL;) {
			ok = qfw_session_send(session, message, err);
			free(message);
		}
	}
}

static void *run(void *object)
{
	qfw_link_t *link = object;
	for (size_t turn = 0; !link->stopping; turn++) {
		const qfw_broker_t *broker = &link->brokers[turn % link->broker_count];
		qfw_error_t err = { "" };
		qfw_session_t *session = qfw_session_open(broker, link->channel, &err);
		if (session != NULL) {
			// The times in what is left over have gone stale.
			empty(link, &link->outbox);
			report(link, broker, NULL);
			converse(link, session, &err);
		}
		report(link, broker, &err);
		qfw_session_close(session);
		rest(link, RETRY_MS / (long)link->broker_count);
	}
	release(link);
	return NULL;
}

qfw_link_status_t qfw_link_poll(qfw_link_t *link)
{
	int error = 0;
	if (!link->has_thread) {
		link->references++;
		error = pthread_create(&link->thread, NULL, run, link);
		link->has_thread = error == 0;
		link->references -= error != 0;
		if (link->has_thread) {
			(void)pthread_setname_np(link->thread, "qfirewall-sync");
		}
	}
	pthread_mutex_lock(&link->lock);
	qfw_link_status_t status = link->status;
	pthread_mutex_unlock(&link->lock);
	if (error != 0) {
		qfw_error_set(&status.detail, "cannot start a thread (%s)", strerror(error));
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
