// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Decides when the server is overloaded, and what share of each standing's queries it can answer.
 *
 * It has a capacity: the operator's, or else the rate that the workers managed when their sockets
 * last overflowed. It compares that with all that arrives, shed or not, so that shedding cannot end
 * an overload by hiding it. It is plain arithmetic, for one thread.
 */

#pragma once

#include "lib/base/clock.h"
#include "lib/overload/standing.h"

/*! Beside the standings: queries that are exempt, or that something else has stopped. */
#define QFW_UNSHEDDABLE QFW_STANDINGS
#define QFW_KINDS (QFW_UNSHEDDABLE + 1)

#define QFW_GOVERNOR_STEP (80 * QFW_MILLISECOND)
#define QFW_GOVERNOR_READINGS 16

/*! What the workers have been through. */
typedef struct {
	uint64_t lost; /*!< Queries that found their socket full. It only ever grows. */
	double busy;   /*!< The busiest worker's share of a processor, since the last step. */
	unsigned workers;
} qfw_strain_t;

/*! The counts are of UDP queries, and only ever grow. */
typedef struct {
	qfw_time_t time;
	uint64_t judged[QFW_KINDS];        /*!< By the workers. */
	uint64_t offloaded[QFW_STANDINGS]; /*!< Shed by the XDP program. */
	uint32_t proofs;
	bool knows_anyone;
	qfw_strain_t strain;
} qfw_reading_t;

/*! Zeroed, it is calm. */
typedef struct {
	bool is_overloaded;
	qfw_time_t since; /*!< When that last changed, or 0. */
	double capacity;  /*!< Queries a second, like the next three. 0 until it is needed. */
	double arriving;
	double least, most; /*!< As in qfw_bounds_t. */

	/*! The kernel's are for all that arrives, and the workers' for what still reaches them. */
	qfw_shares_t in_kernel[QFW_STANDINGS];
	qfw_shares_t in_workers[QFW_STANDINGS];

	qfw_reading_t readings[QFW_GOVERNOR_READINGS]; /*!< The latest first. */
	unsigned reading_count;
	unsigned lossy_steps; /*!< In a row. */
	unsigned plain_steps; /*!< In a row, in which the workers have shed nothing. */
	double replied;       /*!< The share of unanswered unknown sources that can still get TC. */
	double calm[QFW_STANDINGS]; /*!< The recent queries a second, in calm. */
	qfw_time_t last_loss;
	qfw_time_t last_need;
	qfw_time_t hold;
} qfw_governor_t;

/*! Call it every QFW_GOVERNOR_STEP or so. `capacity` is the operator's, or 0. */
void qfw_governor_step(qfw_governor_t *governor, const qfw_reading_t *reading, uint32_t capacity);
