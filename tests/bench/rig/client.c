// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/rig/client.h"

#include <err.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/bench/rig/rig.h"

/*! A retry is given up when its slot is needed again, which takes a second or more. */
#define RETRIES 512
#define UDP_EVENT RETRIES
#define EVENTS 16
#define HEADER_SIZE 12
#define TC 0x02

enum { ANSWERED = 1, TRUNCATED = 2 };

typedef struct {
	int socket;
	uint16_t id;
	bool is_sent;
} retry_t;

struct rig_client {
	uint32_t address;
	bool has_edns;
	bool retries;
	int udp;
	int epoll;
	unsigned asked;
	unsigned retried;
	retry_t slots[RETRIES];
	uint8_t outcomes[RIG_CLIENT_MAX_QUERIES];
};

static struct sockaddr_in endpoint(uint32_t address, uint16_t port)
{
	return (struct sockaddr_in){ .sin_family = AF_INET,
		                     .sin_port = htons(port),
		                     .sin_addr.s_addr = htonl(address) };
}

static int open_socket(const rig_client_t *client, int type, uint16_t port)
{
	struct sockaddr_in from = endpoint(client->address, port);
	struct sockaddr_in to = endpoint(RIG_SERVER, RIG_SERVER_PORT);
	int fd = socket(AF_INET, type | SOCK_NONBLOCK, 0);
	if (fd < 0 || bind(fd, (struct sockaddr *)&from, sizeof(from)) != 0 ||
	    (connect(fd, (struct sockaddr *)&to, sizeof(to)) != 0 && errno != EINPROGRESS)) {
		err(EXIT_FAILURE, "the client's socket");
	}
	return fd;
}

static void watch(const rig_client_t *client, int operation, int fd, uint32_t events, uint32_t slot)
{
	struct epoll_event event = { .events = events, .data.u32 = slot };
	if (epoll_ctl(client->epoll, operation, fd, &event) != 0) {
		err(EXIT_FAILURE, "epoll");
	}
}

rig_client_t *rig_client_new(uint32_t address, bool has_edns, bool retries)
{
	rig_client_t *client = calloc(1, sizeof(*client));
	if (client == NULL) {
		err(EXIT_FAILURE, "the client");
	}
	client->address = address;
	client->has_edns = has_edns;
	client->retries = retries;
	for (size_t i = 0; i < RETRIES; i++) {
		client->slots[i].socket = -1;
	}
	client->epoll = epoll_create1(0);
	client->udp = open_socket(client, SOCK_DGRAM, RIG_CLIENT_PORT);
	watch(client, EPOLL_CTL_ADD, client->udp, EPOLLIN, UDP_EVENT);
	return client;
}

static void end_retry(retry_t *retry)
{
	if (retry->socket >= 0) {
		close(retry->socket);
		retry->socket = -1;
	}
}

void rig_client_free(rig_client_t *client)
{
	for (size_t i = 0; i < RETRIES; i++) {
		end_retry(&client->slots[i]);
	}
	close(client->udp);
	close(client->epoll);
	free(client);
}

static rig_query_t query_of(const rig_client_t *client, uint16_t id)
{
	return (rig_query_t){ .source = client->address,
		              .port = RIG_CLIENT_PORT,
		              .id = id,
		              .name = id,
		              .has_edns = client->has_edns };
}

bool rig_client_next(rig_client_t *client, rig_query_t *query)
{
	if (client->asked == RIG_CLIENT_MAX_QUERIES) {
		return false;
	}
	*query = query_of(client, (uint16_t)client->asked++);
	return true;
}

static void start_retry(rig_client_t *client, uint16_t id)
{
	uint32_t slot = client->retried++ % RETRIES;
	retry_t *retry = &client->slots[slot];
	end_retry(retry);
	*retry = (retry_t){ .socket = open_socket(client, SOCK_STREAM, 0), .id = id };
	watch(client, EPOLL_CTL_ADD, retry->socket, EPOLLOUT, slot);
}

static bool is_answer(const uint8_t *header)
{
	return (header[2] & TC) == 0 && (header[3] & 0x0f) == 0 && (header[6] | header[7]) != 0;
}

static void continue_retry(rig_client_t *client, uint32_t slot)
{
	retry_t *retry = &client->slots[slot];
	uint8_t wire[512] = { 0 };
	if (!retry->is_sent) {
		rig_query_t query = query_of(client, retry->id);
		size_t size = rig_packet_message(&query, wire + 2);
		wire[1] = (uint8_t)size;
		retry->is_sent = send(retry->socket, wire, 2 + size, MSG_NOSIGNAL) > 0;
		if (retry->is_sent) {
			// The length may come in a segment of its own.
			int least = 2 + HEADER_SIZE;
			(void)setsockopt(retry->socket, SOL_SOCKET, SO_RCVLOWAT, &least,
			                 sizeof(least));
			watch(client, EPOLL_CTL_MOD, retry->socket, EPOLLIN, slot);
			return;
		}
	} else if (recv(retry->socket, wire, sizeof(wire), 0) >= 2 + HEADER_SIZE &&
	           is_answer(wire + 2)) {
		client->outcomes[retry->id] |= ANSWERED;
	}
	end_retry(retry);
}

static void receive_udp(rig_client_t *client)
{
	uint8_t header[HEADER_SIZE];
	while (recv(client->udp, header, sizeof(header), 0) == HEADER_SIZE) {
		uint16_t id = (uint16_t)(header[0] << 8 | header[1]);
		if (is_answer(header)) {
			client->outcomes[id] |= ANSWERED;
		} else if ((header[2] & TC) != 0) {
			client->outcomes[id] |= TRUNCATED;
			if (client->retries) {
				start_retry(client, id);
			}
		}
	}
}

void rig_client_poll(rig_client_t *client)
{
	struct epoll_event events[EVENTS];
	bool has_udp = false;
	int count = epoll_wait(client->epoll, events, EVENTS, 0);
	for (int i = 0; i < count; i++) {
		if (events[i].data.u32 == UDP_EVENT) {
			has_udp = true;
		} else {
			continue_retry(client, events[i].data.u32);
		}
	}
	// Last, as it may take over a slot that one of the events is for.
	if (has_udp) {
		receive_udp(client);
	}
}

rig_counts_t rig_client_counts(const rig_client_t *client, unsigned skip)
{
	rig_counts_t counts = { 0 };
	for (unsigned id = skip; id < client->asked; id++) {
		counts.asked++;
		counts.answered += (client->outcomes[id] & ANSWERED) != 0;
		counts.truncated += (client->outcomes[id] & TRUNCATED) != 0;
	}
	return counts;
}
