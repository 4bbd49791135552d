// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/sim/world.h"

#include <math.h>
#include <stdlib.h>

sim_world_t *sim_world_new(const sim_options_t *options, size_t zones, double ordinary_qps)
{
	sim_world_t *world = sim_must(calloc(1, sizeof(*world)));
	sim_server_init(&world->server, options, zones);
	sim_traffic_init(&world->traffic, &world->server.zones, options->seed);
	world->ordinary_qps = ordinary_qps;
	return world;
}

void sim_world_free(sim_world_t *world)
{
	sim_traffic_clear(&world->traffic);
	sim_server_clear(&world->server);
	free(world);
}

static void exchange(sim_world_t *world, sim_sender_f *send)
{
	sim_question_t question = { 0 };
	send(&world->traffic, &question);
	sim_reply_t reply = sim_server_ask(&world->server, &question);

	sim_books_t *books = &world->books;
	sim_tally(question.zone == 0 ? &books->victim[question.kind] : &books->others,
	          reply.stopped);
	sim_tally(&books->all, reply.stopped);
	books->nxdomains += reply.nxdomain;
	if (world->watch != NULL) {
		world->watch(world->ctx, &question, reply, world->server.now);
	}
}

static sim_sender_f *choose(const sim_stream_t *streams, double draw)
{
	for (; streams->send != NULL; streams++) {
		draw -= streams->qps;
		if (draw < 0) {
			return streams->send;
		}
	}
	return sim_send_ordinary;
}

void sim_world_run(sim_world_t *world, unsigned seconds, const sim_stream_t *streams)
{
	double qps = world->ordinary_qps;
	for (const sim_stream_t *stream = streams; stream->send != NULL; stream++) {
		qps += stream->qps;
	}
	sim_server_t *server = &world->server;
	qfw_time_t end = server->now + seconds * QFW_SECOND;
	while (true) {
		double gap = -log(1 - sim_traffic_fraction(&world->traffic)) / qps;
		sim_server_wait(server, QFW_MIN(server->now + (qfw_time_t)(gap * QFW_SECOND), end));
		if (server->now == end) {
			return;
		}
		exchange(world, choose(streams, qps * sim_traffic_fraction(&world->traffic)));
	}
}

void sim_world_warm_up(sim_world_t *world, unsigned seconds)
{
	sim_world_run(world, seconds, SIM_NO_STREAMS);
	world->books = (sim_books_t){ 0 };
}

bool sim_world_blames(const sim_world_t *world, const char *labels)
{
	const sim_server_t *server = &world->server;
	const sim_name_t *apex = &server->zones.items[0].apex;
	sim_name_t suffix = { 0 };
	sim_name_add(&suffix, labels, strlen(labels));
	sim_name_add(&suffix, apex->wire, apex->size);
	return server->mitigations.starts == 1 && server->blocks.starts == 0 &&
	       knot_dname_is_equal(server->mitigations.first.suffix, suffix.wire);
}
