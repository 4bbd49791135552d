// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/attempt.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

/*! Some servers send more than they were offered. */
#define DATAGRAM_MAX 4096
/*! Past this many stray datagrams, other sockets get their turn. */
#define READS_IN_A_ROW 8

static qfw_progress_t after_error(void)
{
	switch (errno) {
	case EAGAIN:
	case EINTR:
	case EINPROGRESS:
		return QFW_ATTEMPT_PENDING;
	case EMFILE:
	case ENFILE:
	case ENOMEM:
	case ENOBUFS:
		return QFW_ATTEMPT_STARVED;
	default:
		return QFW_ATTEMPT_FAILED;
	}
}

static qfw_progress_t send_query(qfw_attempt_t *attempt, const qfw_lookup_t *lookup)
{
	uint8_t message[sizeof(attempt->length) + QFW_LOOKUP_WIRE_MAX];
	uint8_t *query = message + sizeof(attempt->length);
	size_t size = qfw_lookup_write(lookup, attempt->id, query);
	if (attempt->is_tcp) {
		knot_wire_write_u16(message, (uint16_t)size);
		query = message;
		size += sizeof(attempt->length);
	}
	ssize_t sent = send(attempt->fd, query, size, MSG_NOSIGNAL);
	if (sent < 0) {
		return after_error();
	}
	// A new socket has room for so little, so half a query means a broken one.
	attempt->is_sent = (size_t)sent == size;
	return attempt->is_sent ? QFW_ATTEMPT_PENDING : QFW_ATTEMPT_FAILED;
}

qfw_progress_t qfw_attempt_start(qfw_attempt_t *attempt, qfw_upstream_address_t server,
                                 const qfw_lookup_t *lookup, bool is_tcp)
{
	*attempt = (qfw_attempt_t){ .fd = -1, .is_tcp = is_tcp };
	if (getentropy(&attempt->id, sizeof(attempt->id)) != 0) {
		return QFW_ATTEMPT_STARVED;
	}
	struct sockaddr_storage address;
	socklen_t size = qfw_addr_to_socket(server.addr, server.port, &address);
	attempt->fd = socket(address.ss_family,
	                     (is_tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (attempt->fd < 0 || connect(attempt->fd, (struct sockaddr *)&address, size) != 0) {
		// Here it means that there is no free port.
		return errno == EAGAIN ? QFW_ATTEMPT_STARVED : after_error();
	}
	return send_query(attempt, lookup);
}

static qfw_progress_t read_datagrams(qfw_attempt_t *attempt, const qfw_lookup_t *lookup,
                                     qfw_answer_t *answer)
{
	uint8_t reply[DATAGRAM_MAX];
	for (unsigned i = 0; i < READS_IN_A_ROW; i++) {
		ssize_t size = recv(attempt->fd, reply, sizeof(reply), 0);
		if (size < 0) {
			return after_error();
		}
		if (qfw_answer_read(answer, lookup, attempt->id, reply, (size_t)size)) {
			return QFW_ATTEMPT_ANSWERED;
		}
	}
	return QFW_ATTEMPT_PENDING;
}

/*! Returns QFW_ATTEMPT_ANSWERED once the buffer is full. */
static qfw_progress_t fill(qfw_attempt_t *attempt, uint8_t *buffer, size_t size)
{
	while (attempt->received < size) {
		ssize_t more =
			recv(attempt->fd, buffer + attempt->received, size - attempt->received, 0);
		if (more <= 0) {
			return more < 0 ? after_error() : QFW_ATTEMPT_FAILED;
		}
		attempt->received += (size_t)more;
	}
	attempt->received = 0;
	return QFW_ATTEMPT_ANSWERED;
}

static qfw_progress_t read_stream(qfw_attempt_t *attempt, const qfw_lookup_t *lookup,
                                  qfw_answer_t *answer)
{
	if (attempt->reply == NULL) {
		qfw_progress_t progress = fill(attempt, attempt->length, sizeof(attempt->length));
		if (progress != QFW_ATTEMPT_ANSWERED) {
			return progress;
		}
		attempt->reply = malloc(knot_wire_read_u16(attempt->length) + 1U);
		if (attempt->reply == NULL) {
			return QFW_ATTEMPT_STARVED;
		}
	}
	size_t size = knot_wire_read_u16(attempt->length);
	qfw_progress_t progress = fill(attempt, attempt->reply, size);
	if (progress != QFW_ATTEMPT_ANSWERED) {
		return progress;
	}
	return qfw_answer_read(answer, lookup, attempt->id, attempt->reply, size) &&
	                       !answer->head.is_truncated ?
	               QFW_ATTEMPT_ANSWERED :
	               QFW_ATTEMPT_FAILED;
}

qfw_progress_t qfw_attempt_go_on(qfw_attempt_t *attempt, const qfw_lookup_t *lookup,
                                 qfw_answer_t *answer)
{
	if (!attempt->is_sent) {
		return send_query(attempt, lookup);
	}
	return attempt->is_tcp ? read_stream(attempt, lookup, answer) :
	                         read_datagrams(attempt, lookup, answer);
}

void qfw_attempt_end(qfw_attempt_t *attempt)
{
	if (attempt->fd >= 0) {
		close(attempt->fd);
	}
	free(attempt->reply);
	attempt->fd = -1;
	attempt->reply = NULL;
}
