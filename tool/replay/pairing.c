// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/pairing.h"

#include <libknot/libknot.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/hash.h"

#define MOST_WAITING 65536
#define MOST_BYTES (32 << 20)
#define CHAINS 16384
#define LONGEST_WAIT QFW_SECOND
#define LONGEST_CHAIN 32

/*! Packets from several queues are a little out of order. A longer step is another capture. */
#define STEP_BACK (5 * QFW_SECOND)

/*! The library takes a time of 0 for "never", so the clock starts as a running machine's would. */
#define CLOCK_START (100000 * QFW_SECOND)

typedef struct {
	qfw_pair_t pair;
	uint64_t older; /*!< The number of the query before it with the same hash. */
} waiting_t;

/*! Queries are numbered from 1. Those from `first` to before `next` are waiting. */
struct qfw_pairing {
	qfw_pair_f *take;
	void *ctx;
	uint64_t first;
	uint64_t next;
	size_t bytes;
	qfw_time_t now;
	qfw_time_t latest; /*!< The time in the capture that `now` stands for. */
	qfw_pairing_trouble_t trouble;
	uint64_t newest[CHAINS];
	waiting_t queue[MOST_WAITING];
};

qfw_pairing_t *qfw_pairing_new(qfw_pair_f *take, void *ctx)
{
	qfw_pairing_t *pairing = calloc(1, sizeof(*pairing));
	if (pairing != NULL) {
		pairing->take = take;
		pairing->ctx = ctx;
		pairing->first = pairing->next = 1;
	}
	return pairing;
}

static void set_clock(qfw_pairing_t *pairing, qfw_time_t time)
{
	if (pairing->now == 0) {
		pairing->now = CLOCK_START + time % QFW_SECOND;
		pairing->latest = time;
	} else if (time > pairing->latest) {
		qfw_time_t step = time - pairing->latest;
		// Only a file that jumps back and forth by decades gets this far.
		pairing->now += pairing->now < INT64_MAX / 4 ? step : 0;
		pairing->latest = time;
	} else if (pairing->latest - time > STEP_BACK) {
		pairing->trouble.steps_back++;
		pairing->latest = time;
	}
}

static void release_first(qfw_pairing_t *pairing, bool hands_over)
{
	qfw_pair_t *pair = &pairing->queue[pairing->first++ % MOST_WAITING].pair;
	if (hands_over) {
		pairing->take(pair, pairing->ctx);
	}
	pairing->bytes -= pair->query.size + pair->response_size;
	free((void *)pair->query.wire);
	free(pair->response);
}

static bool first_is_due(const qfw_pairing_t *pairing)
{
	const qfw_pair_t *pair = &pairing->queue[pairing->first % MOST_WAITING].pair;
	return pairing->first < pairing->next &&
	       (pair->response != NULL || pairing->now - pair->now > LONGEST_WAIT ||
	        pairing->next - pairing->first == MOST_WAITING || pairing->bytes > MOST_BYTES);
}

static uint64_t *chain_of(qfw_pairing_t *pairing, const qfw_captured_t *message)
{
	uint64_t seed = (uint64_t)message->client_port << 16 | knot_wire_get_id(message->wire);
	uint64_t hash = XXH3_64bits_withSeed(&message->client, sizeof(message->client), seed);
	return &pairing->newest[hash % CHAINS];
}

/*! An error may come without the question, so a message that has none fits any. */
static bool has_same_question(const qfw_captured_t *a, const qfw_captured_t *b)
{
	if (knot_wire_get_qdcount(a->wire) == 0 || knot_wire_get_qdcount(b->wire) == 0) {
		return true;
	}
	size_t size = QFW_MIN(a->size, b->size);
	const uint8_t *name = a->wire + KNOT_WIRE_HEADER_SIZE;
	const uint8_t *end = memchr(name, 0, size - KNOT_WIRE_HEADER_SIZE);
	return end == NULL ||
	       memcmp(name, b->wire + KNOT_WIRE_HEADER_SIZE, (size_t)(end - name)) == 0;
}

/*! Finds the oldest unanswered query that the message belongs to. */
static qfw_pair_t *find(qfw_pairing_t *pairing, const qfw_captured_t *message)
{
	qfw_pair_t *found = NULL;
	uint64_t number = *chain_of(pairing, message);
	for (unsigned i = 0; i < LONGEST_CHAIN && number >= pairing->first; i++) {
		waiting_t *waiting = &pairing->queue[number % MOST_WAITING];
		const qfw_captured_t *query = &waiting->pair.query;
		if (waiting->pair.response == NULL && query->proto == message->proto &&
		    query->client_port == message->client_port &&
		    qfw_addr_equal(query->client, message->client) &&
		    knot_wire_get_id(query->wire) == knot_wire_get_id(message->wire) &&
		    has_same_question(query, message)) {
			found = &waiting->pair;
		}
		number = waiting->older;
	}
	return found;
}

static uint8_t *copy_wire(qfw_pairing_t *pairing, const qfw_captured_t *message)
{
	uint8_t *copy = malloc(message->size);
	if (copy == NULL) {
		pairing->trouble.lacked_memory = true;
		return NULL;
	}
	pairing->bytes += message->size;
	return memcpy(copy, message->wire, message->size);
}

static void add_query(qfw_pairing_t *pairing, const qfw_captured_t *message)
{
	const uint8_t *wire = copy_wire(pairing, message);
	if (wire == NULL) {
		return;
	}
	uint64_t *chain = chain_of(pairing, message);
	waiting_t *waiting = &pairing->queue[pairing->next % MOST_WAITING];
	*waiting =
		(waiting_t){ .pair = { .query = *message, .now = pairing->now }, .older = *chain };
	waiting->pair.query.wire = wire;
	*chain = pairing->next++;
}

void qfw_pairing_add(qfw_pairing_t *pairing, const qfw_captured_t *message)
{
	set_clock(pairing, message->time);
	if (message->is_response) {
		qfw_pair_t *pair = find(pairing, message);
		if (pair == NULL) {
			pairing->trouble.lone_responses++;
		} else if ((pair->response = copy_wire(pairing, message)) != NULL) {
			pair->response_size = message->size;
		}
	} else if (!message->may_be_repeat || find(pairing, message) == NULL) {
		add_query(pairing, message);
	}
	while (first_is_due(pairing)) {
		release_first(pairing, true);
	}
}

qfw_pairing_trouble_t qfw_pairing_finish(qfw_pairing_t *pairing)
{
	while (pairing->first < pairing->next) {
		release_first(pairing, true);
	}
	return pairing->trouble;
}

void qfw_pairing_free(qfw_pairing_t *pairing)
{
	while (pairing != NULL && pairing->first < pairing->next) {
		release_first(pairing, false);
	}
	free(pairing);
}
