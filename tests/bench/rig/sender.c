// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Sends a paced flood into the veth rig, with a real client's queries at random places in it.
 *
 * A client in a process of its own would run only while the flood pauses, when the server has
 * room, and so get more than its share.
 */

#include <err.h>
#include <errno.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "tests/bench/addresses.h"
#include "tests/bench/rig/client.h"
#include "tests/bench/rig/options.h"
#include "tests/bench/rig/rig.h"

/*! As a network card hands them over: enough to share a wake-up, and well within veth's ring. */
#define BATCH 32
/*! Seconds to wait for the last replies. Any longer, and TCP would recover after the flood. */
#define LINGER 0.1

typedef struct {
	rig_options_t options;
	rig_client_t *client;
	int socket;
	uint64_t random;
	uint64_t sent;
	uint64_t lost;    /*!< Of those sent, the ones that found the server's ring full. */
	unsigned skipped; /*!< The client's queries in the seconds that do not count. */
} sender_t;

static double now(void)
{
	struct timespec time;
	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void sleep_until(double moment)
{
	struct timespec time = { .tv_sec = (time_t)moment };
	time.tv_nsec = (long)((moment - (double)time.tv_sec) * 1e9);
	if (moment > now()) {
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
	}
}

static int open_device(const char *name)
{
	struct sockaddr_ll device = { .sll_family = AF_PACKET,
		                      .sll_ifindex = (int)if_nametoindex(name) };
	if (device.sll_ifindex == 0) {
		err(EXIT_FAILURE, "%s", name);
	}
	// Frames count against the buffer until the server takes them, and it must not slow the
	// flood.
	int buffer = 4 << 20;
	int on = 1;
	int fd = socket(AF_PACKET, SOCK_RAW, 0);
	if (fd < 0 || bind(fd, (struct sockaddr *)&device, sizeof(device)) != 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &buffer, sizeof(buffer)) != 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)) != 0) {
		err(EXIT_FAILURE, "a packet socket on %s", name);
	}
	return fd;
}

static rig_query_t next_query(sender_t *sender, bool is_skipped)
{
	const rig_options_t *options = &sender->options;
	rig_query_t query;
	double place = (double)(bench_random(&sender->random) >> 11) * 0x1p-53 * options->rate;
	if (place < options->client_rate && rig_client_next(sender->client, &query)) {
		sender->skipped += is_skipped;
		return query;
	}
	uint64_t bits = bench_random(&sender->random);
	return (rig_query_t){
		.source = options->source | ((uint32_t)bits & options->source_bits),
		.port = (uint16_t)(bits >> 32 | RIG_FORGED_PORT_BIT),
		.id = (uint16_t)(bits >> 48),
		.name = bench_random(&sender->random),
		.is_random_name = options->has_random_names,
		.has_edns = options->has_edns,
	};
}

static void send_batch(sender_t *sender, unsigned count, bool is_skipped)
{
	uint8_t frames[BATCH][RIG_PACKET_MAX];
	struct iovec parts[BATCH];
	struct mmsghdr messages[BATCH];
	for (unsigned i = 0; i < count; i++) {
		rig_query_t query = next_query(sender, is_skipped);
		parts[i] = (struct iovec){ frames[i], rig_packet_frame(&query, frames[i]) };
		messages[i] =
			(struct mmsghdr){ .msg_hdr = { .msg_iov = &parts[i], .msg_iovlen = 1 } };
	}
	for (unsigned done = 0; done < count;) {
		int taken = sendmmsg(sender->socket, messages + done, count - done, 0);
		if (taken < 0 && errno != ENOBUFS) {
			err(EXIT_FAILURE, "sending");
		}
		done += taken > 0 ? (unsigned)taken : 0;
		// The call stops at a frame that was dropped. On a wire, nobody would send it
		// again.
		if (done < count) {
			done++;
			sender->lost++;
		}
	}
	sender->sent += count;
}

static void flood(sender_t *sender, double start)
{
	const rig_options_t *options = &sender->options;
	uint64_t total = (uint64_t)(options->rate * options->seconds);
	while (sender->sent < total) {
		sleep_until(start + (double)sender->sent / options->rate);
		double elapsed = now() - start;
		if (elapsed >= options->seconds) {
			return;
		}
		uint64_t left = total - sender->sent;
		send_batch(sender, left < BATCH ? (unsigned)left : BATCH,
		           elapsed < options->skipped_seconds);
		rig_client_poll(sender->client);
	}
}

static void linger(const sender_t *sender)
{
	double end = now() + (sender->options.client_rate > 0 ? LINGER : 0);
	while (now() < end) {
		sleep_until(now() + 0.001);
		rig_client_poll(sender->client);
	}
}

static void report(const sender_t *sender)
{
	rig_counts_t counted = rig_client_counts(sender->client, sender->skipped);
	rig_counts_t all = rig_client_counts(sender->client, 0);
	printf("sent %llu\nlost %llu\n", (unsigned long long)sender->sent,
	       (unsigned long long)sender->lost);
	printf("asked %u\nanswered %u\ntruncated %u\n", counted.asked, counted.answered,
	       counted.truncated);
	printf("all_asked %u\nall_answered %u\n", all.asked, all.answered);
}

int main(int argc, char **argv)
{
	sender_t sender = { .options = rig_options_parse(argc, argv),
		            .random = (uint64_t)getpid() };
	const rig_options_t *options = &sender.options;
	sender.socket = open_device(options->device);
	sender.client = rig_client_new(options->client, options->has_edns, options->retries);
	// The usual slack is most of the time between two batches.
	prctl(PR_SET_TIMERSLACK, 1);

	double start = now();
	printf("started %.6f\n", start);
	(void)fflush(stdout);
	flood(&sender, start);
	linger(&sender);
	report(&sender);

	rig_client_free(sender.client);
	close(sender.socket);
	return fflush(stdout) != 0 || ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
