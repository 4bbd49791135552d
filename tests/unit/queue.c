// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/queue.h"

#include <limits.h>
#include <pthread.h>
#include <sched.h>

#include "tests/unit/support.h"

#define EVENTS 50000U

static qfw_queue_t queue;

static bool push(unsigned number)
{
	qfw_event_t *event = qfw_queue_back(&queue);
	if (event == NULL) {
		return false;
	}
	event->source = qfw_addr_v4(number);
	memset(event->name, (uint8_t)number, sizeof(event->name));
	qfw_queue_push(&queue);
	return true;
}

static void pop(unsigned number)
{
	const qfw_event_t *event = qfw_queue_front(&queue);
	EXPECT(qfw_addr_equal(event->source, qfw_addr_v4(number)) &&
	               event->name[sizeof(event->name) - 1] == (uint8_t)number,
	       "event %u is lost or torn", number);
	qfw_queue_pop(&queue);
}

TEST(a_full_queue_refuses_even_where_its_counts_wrap)
{
	queue.pushed = queue.popped = UINT_MAX - QFW_QUEUE_SIZE / 2;
	for (unsigned i = 0; i < QFW_QUEUE_SIZE; i++) {
		EXPECT(push(i), "full at %u", i);
	}
	ck_assert(!push(0));
	ck_assert_uint_eq(qfw_queue_length(&queue), QFW_QUEUE_SIZE);
	for (unsigned i = 0; i < QFW_QUEUE_SIZE; i++) {
		pop(i);
	}
	ck_assert_uint_eq(qfw_queue_length(&queue), 0);
}

static void *produce(QFW_UNUSED void *unused)
{
	for (unsigned i = 0; i < EVENTS; i++) {
		while (!push(i)) {
			sched_yield();
		}
	}
	return NULL;
}

TEST(events_cross_threads_whole_and_in_order)
{
	pthread_t producer;
	ck_assert_int_eq(pthread_create(&producer, NULL, produce, NULL), 0);
	for (unsigned i = 0; i < EVENTS; i++) {
		while (qfw_queue_length(&queue) == 0) {
			sched_yield();
		}
		pop(i);
	}
	pthread_join(producer, NULL);
}
