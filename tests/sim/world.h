// SPDX-License-Identifier: GPL-3.0-or-later

/*! A server with streams of queries, and the books that scenarios are judged by. */

#pragma once

#include "tests/sim/server.h"

typedef struct {
	size_t sent, stopped;
} sim_tally_t;

/*! Queries that arrive at random, so many a second on average. */
typedef struct {
	sim_sender_f *send;
	double qps;
} sim_stream_t;

typedef void sim_watch_f(void *ctx, const sim_question_t *question, sim_reply_t reply,
                         qfw_time_t now);

typedef struct {
	sim_tally_t victim[SIM_KINDS]; /*!< In zone 0. */
	sim_tally_t others;            /*!< In the other zones. */
	sim_tally_t all;
	size_t nxdomains;
} sim_books_t;

typedef struct {
	sim_server_t server;
	sim_traffic_t traffic;
	double ordinary_qps;
	sim_books_t books;
	sim_watch_f *watch; /*!< Sees each query, if set. */
	void *ctx;
} sim_world_t;

sim_world_t *sim_world_new(const sim_options_t *options, size_t zones, double ordinary_qps);

void sim_world_free(sim_world_t *world);

/*! Runs ordinary traffic alone, and leaves it out of the books. */
void sim_world_warm_up(sim_world_t *world, unsigned seconds);

/*! Runs ordinary traffic together with the streams, the last of which is zeroed. */
void sim_world_run(sim_world_t *world, unsigned seconds, const sim_stream_t *streams);

#define SIM_STREAMS(...) ((const sim_stream_t[]){ __VA_ARGS__, { 0 } })
#define SIM_NO_STREAMS (&(const sim_stream_t){ 0 })

/*! Tells if there has been just one mitigation and no block, at these labels in zone 0. */
bool sim_world_blames(const sim_world_t *world, const char *labels);

/*! Percentages. They are not a number, and so meet no target, if nothing was sent. */
static inline double sim_stopped(sim_tally_t tally)
{
	return 100.0 * (double)tally.stopped / (double)tally.sent;
}

static inline double sim_answered(sim_tally_t tally)
{
	return 100 - sim_stopped(tally);
}

static inline void sim_tally(sim_tally_t *tally, bool stopped)
{
	tally->sent++;
	tally->stopped += stopped;
}

static inline double sim_seconds(qfw_time_t from, qfw_time_t to)
{
	return (double)(int64_t)(to - from) / QFW_SECOND;
}
