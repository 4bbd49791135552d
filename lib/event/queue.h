// SPDX-License-Identifier: GPL-3.0-or-later

/*! A bounded queue of events from one thread to one other. Zeroed, it is empty. */

#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "lib/event/event.h"

#define QFW_QUEUE_SIZE 2048U

typedef struct {
	alignas(QFW_CACHE_LINE) atomic_uint pushed;
	alignas(QFW_CACHE_LINE) atomic_uint popped;
	alignas(QFW_CACHE_LINE) qfw_event_t events[QFW_QUEUE_SIZE];
} qfw_queue_t;

/*! For the producer: the event to fill before qfw_queue_push(), or NULL if the queue is full. */
static inline qfw_event_t *qfw_queue_back(qfw_queue_t *queue)
{
	unsigned pushed = atomic_load_explicit(&queue->pushed, memory_order_relaxed);
	unsigned popped = atomic_load_explicit(&queue->popped, memory_order_acquire);
	return pushed - popped < QFW_QUEUE_SIZE ? &queue->events[pushed % QFW_QUEUE_SIZE] : NULL;
}

static inline bool qfw_queue_is_half_full(qfw_queue_t *queue)
{
	return atomic_load_explicit(&queue->pushed, memory_order_relaxed) -
	               atomic_load_explicit(&queue->popped, memory_order_relaxed) >=
	       QFW_QUEUE_SIZE / 2;
}

static inline void qfw_queue_push(qfw_queue_t *queue)
{
	atomic_fetch_add_explicit(&queue->pushed, 1, memory_order_release);
}

/*! For the consumer: how many events it can take. */
static inline unsigned qfw_queue_length(qfw_queue_t *queue)
{
	return atomic_load_explicit(&queue->pushed, memory_order_acquire) -
	       atomic_load_explicit(&queue->popped, memory_order_relaxed);
}

/*! The oldest of them, valid until qfw_queue_pop(). */
static inline const qfw_event_t *qfw_queue_front(qfw_queue_t *queue)
{
	unsigned popped = atomic_load_explicit(&queue->popped, memory_order_relaxed);
	return &queue->events[popped % QFW_QUEUE_SIZE];
}

static inline void qfw_queue_pop(qfw_queue_t *queue)
{
	atomic_fetch_add_explicit(&queue->popped, 1, memory_order_release);
}
