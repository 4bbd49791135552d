// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/streams.h"

#include <libknot/libknot.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/hash.h"

#define STREAMS 16384
#define MOST_HELD (32 << 20)
#define LENGTH_SIZE 2

/*! One direction of a connection. It has no padding, because it is compared as bytes. */
typedef struct {
	qfw_addr_t client;
	qfw_addr_t server;
	uint32_t client_port;
	uint32_t is_response;
} ends_t;

typedef struct {
	ends_t ends;
	bool is_in_step; /*!< Whether it is known where the next message starts. */
	uint32_t next;   /*!< The sequence number that comes next. */
	uint8_t *held;   /*!< The start of a message, with its length. */
	size_t held_size;
} stream_t;

struct qfw_streams {
	qfw_sink_t *sink;
	size_t held;
	stream_t table[STREAMS];
};

qfw_streams_t *qfw_streams_new(qfw_sink_t *sink)
{
	qfw_streams_t *streams = calloc(1, sizeof(*streams));
	if (streams != NULL) {
		streams->sink = sink;
	}
	return streams;
}

static void release(qfw_streams_t *streams, stream_t *stream)
{
	streams->held -= stream->held_size;
	free(stream->held);
	stream->held = NULL;
	stream->held_size = 0;
}

static void lose_step(qfw_streams_t *streams, stream_t *stream)
{
	streams->sink->skipped[QFW_SKIP_TCP_GAP] += stream->held_size > 0;
	release(streams, stream);
	stream->is_in_step = false;
}

static stream_t *find(qfw_streams_t *streams, const qfw_captured_t *segment)
{
	ends_t ends = { segment->client, segment->server, segment->client_port,
		        segment->is_response };
	stream_t *stream = &streams->table[XXH3_64bits(&ends, sizeof(ends)) % STREAMS];
	if (memcmp(&stream->ends, &ends, sizeof(ends)) != 0) {
		lose_step(streams, stream);
		stream->ends = ends;
	}
	return stream;
}

/*! Returns the size of the first message with its length, or 0 if it is not all there. */
static size_t first_message(const uint8_t *data, size_t size)
{
	size_t whole = size < LENGTH_SIZE ? 0 : LENGTH_SIZE + (size_t)knot_wire_read_u16(data);
	return whole <= size ? whole : 0;
}

static bool holds_whole_messages(const uint8_t *data, size_t size)
{
	size_t step;
	while ((step = first_message(data, size)) >= LENGTH_SIZE + KNOT_WIRE_HEADER_SIZE) {
		data += step;
		size -= step;
	}
	return size == 0;
}

/*! Offers each whole message, and returns how many bytes they took. */
static size_t offer_messages(qfw_sink_t *sink, qfw_captured_t message, const uint8_t *data,
                             size_t size)
{
	size_t used = 0, step;
	while ((step = first_message(data + used, size - used)) > 0) {
		message.wire = data + used + LENGTH_SIZE;
		message.size = step - LENGTH_SIZE;
		qfw_sink_offer(sink, &message);
		used += step;
	}
	return used;
}

static bool hold(qfw_streams_t *streams, stream_t *stream, const uint8_t *data, size_t size)
{
	uint8_t *held = streams->held + size <= MOST_HELD ?
	                        realloc(stream->held, stream->held_size + size) :
	                        NULL;
	if (held == NULL) {
		streams->sink->skipped[QFW_SKIP_TCP_GAP]++;
		lose_step(streams, stream);
		return false;
	}
	memcpy(held + stream->held_size, data, size);
	stream->held = held;
	stream->held_size += size;
	streams->held += size;
	return true;
}

static void append(qfw_streams_t *streams, stream_t *stream, const qfw_captured_t *segment,
                   const uint8_t *data, size_t size)
{
	stream->next += (uint32_t)size;
	uint8_t *joined = NULL;
	if (stream->held != NULL) {
		if (!hold(streams, stream, data, size) ||
		    first_message(stream->held, stream->held_size) == 0) {
			return;
		}
		data = joined = stream->held;
		size = stream->held_size;
		stream->held = NULL;
		release(streams, stream);
	}
	size_t used = offer_messages(streams->sink, *segment, data, size);
	if (used < size) {
		hold(streams, stream, data + used, size - used);
	}
	free(joined);
}

void qfw_streams_add(qfw_streams_t *streams, const qfw_captured_t *segment, uint32_t sequence,
                     bool is_syn)
{
	if (!is_syn && segment->size == 0) {
		return;
	}
	stream_t *stream = find(streams, segment);
	if (is_syn) {
		lose_step(streams, stream);
		stream->is_in_step = true;
		stream->next = ++sequence;
	}

	uint32_t repeated = stream->next - sequence;
	if (!stream->is_in_step || repeated > MOST_HELD) {
		lose_step(streams, stream);
		if (!holds_whole_messages(segment->wire, segment->size)) {
			streams->sink->skipped[QFW_SKIP_TCP_GAP]++;
			return;
		}
		stream->is_in_step = true;
		stream->next = sequence;
		repeated = 0;
	}
	if (repeated < segment->size) {
		append(streams, stream, segment, segment->wire + repeated,
		       segment->size - repeated);
	}
}

void qfw_streams_free(qfw_streams_t *streams)
{
	for (size_t i = 0; streams != NULL && i < STREAMS; i++) {
		lose_step(streams, &streams->table[i]);
	}
	free(streams);
}
