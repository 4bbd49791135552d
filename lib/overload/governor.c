// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/overload/governor.h"

#include <math.h>
#include <string.h>

/*! Sockets that lose this share for so many steps are overloaded. Fewer steps could be a hiccup. */
#define LOSSY_SHARE 0.005
#define LOSSY_STEPS 3

/*! Rates are taken over so many steps, or over a second if that has fewer queries than this. */
#define SHORT_STEPS 3
#define ENOUGH_QUERIES 200

/*! An overload lasts until so long after it was last needed. One that returns lasts twice as long.
 */
#define SHORTEST_HOLD (5 * QFW_SECOND)
#define LONGEST_HOLD (80 * QFW_SECOND)
#define RETURNS_WITHIN (60 * QFW_SECOND)
#define NEEDED_ABOVE 0.9

#define CALM_MEMORY 10.0 /*!< Seconds. */

/*! A measured capacity is where queries are lost, so only this share of it is given out. */
#define HEADROOM 0.8
#define LEAST_CAPACITY 100
#define SETTLING (2 * QFW_SECOND)

/*! While there is room, every proven source is allowed this share of the capacity. */
#define FAIR_PART (1.0 / 32)

/*! So that a real resolver can still prove itself, this share and this rate always get TC. */
#define LEAST_REPLIED (1.0 / 16)
#define LEAST_REPLIES 2000

/*! The TC replies a second that the kernel may send for each worker: about a third of a processor.
 */
#define KERNEL_REPLIES 250000

typedef struct {
	double of[QFW_KINDS];
	double total;
} rates_t;

/*! What has happened between two readings. */
typedef struct {
	double seconds;
	double judged; /*!< A second, like the rest. */
	double lost;
	double proofs;
	double reached;     /*!< The share that the sockets did not lose. */
	rates_t at_workers; /*!< With what their sockets lost. */
	rates_t at_kernel;
} span_t;

static span_t span_of(const qfw_governor_t *governor, unsigned steps)
{
	const qfw_reading_t *now = &governor->readings[0];
	const qfw_reading_t *then =
		&governor->readings[QFW_MIN(steps, governor->reading_count - 1)];
	span_t span = { .seconds = fmax((double)(now->time - then->time) / QFW_SECOND, 0.001) };
	span.lost = (double)(now->strain.lost - then->strain.lost) / span.seconds;
	span.proofs = (now->proofs - then->proofs) / span.seconds;
	for (size_t kind = 0; kind < QFW_KINDS; kind++) {
		span.at_workers.of[kind] =
			(double)(now->judged[kind] - then->judged[kind]) / span.seconds;
		span.judged += span.at_workers.of[kind];
	}
	span.reached = span.judged > 0 ? span.judged / (span.judged + span.lost) : 1;
	for (size_t kind = 0; kind < QFW_KINDS; kind++) {
		// A full socket loses all kinds alike.
		span.at_workers.of[kind] /= span.reached;
		span.at_kernel.of[kind] = span.at_workers.of[kind];
		if (kind < QFW_STANDINGS) {
			span.at_kernel.of[kind] +=
				(double)(now->offloaded[kind] - then->offloaded[kind]) /
				span.seconds;
		}
		span.at_workers.total += span.at_workers.of[kind];
		span.at_kernel.total += span.at_kernel.of[kind];
	}
	return span;
}

/*! The steps of the last second, and one at least. */
static span_t last_second(const qfw_governor_t *governor)
{
	unsigned steps = 1;
	while (steps + 1 < governor->reading_count &&
	       governor->readings[0].time - governor->readings[steps + 1].time <= QFW_SECOND) {
		steps++;
	}
	return span_of(governor, steps);
}

static qfw_shares_t shares_of(double answered, double replied)
{
	answered = fmin(fmax(answered, 0), 1);
	double kept = answered + (1 - answered) * fmin(replied, 1);
	return (uint32_t)(answered * QFW_WHOLE_SHARE) << 16 |
	       (uint32_t)(kept * QFW_WHOLE_SHARE + 0.5);
}

static void answer_all(qfw_shares_t shares[QFW_STANDINGS])
{
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		shares[standing] = QFW_ANSWER_ALL;
	}
}

typedef struct {
	double capacity;
	bool is_measured;
	double replied;
	double most_replies;
	bool is_innocent[QFW_STANDINGS];
} means_t;

/*! Gives the capacity out to the standings in their order. Returns true if anything is shed. */
static bool allot(const rates_t *rates, means_t means, qfw_shares_t shares[QFW_STANDINGS])
{
	const double *of = rates->of;
	answer_all(shares);
	// If the flood is one that other rules stop, shedding the little that is left would not
	// make room for anyone.
	double sheddable = rates->total - of[QFW_UNSHEDDABLE];
	if (rates->total <= means.capacity ||
	    (sheddable < rates->total / 4 && sheddable <= means.capacity)) {
		return false;
	}
	double room = means.capacity * (means.is_measured ? HEADROOM : 1) - of[QFW_UNSHEDDABLE] -
	              of[QFW_STANDING_TRUSTED];
	// Shedding is not free, so the further the workers are overrun, the less is left for a
	// flood.
	double toll = means.is_measured ? rates->total - means.capacity : 0;

	// A history can be forged with patience. If that much has one, it proves nothing.
	double regular = of[QFW_STANDING_REGULAR];
	bool is_crowd = !means.is_innocent[QFW_STANDING_REGULAR] && regular > room &&
	                regular > means.capacity / 2;
	double unknown = fmax(of[QFW_STANDING_UNKNOWN] + (is_crowd ? regular : 0), 1);
	room -= is_crowd ? 0 : regular;

	// A proven source is never dropped, since a resolver would take the server for dead.
	if (!means.is_innocent[QFW_STANDING_EXCESS] && of[QFW_STANDING_EXCESS] > room) {
		shares[QFW_STANDING_EXCESS] =
			shares_of((room - toll) / fmax(of[QFW_STANDING_EXCESS], 1), 1);
	}
	room -= of[QFW_STANDING_EXCESS];

	double replied = fmax(fmax(means.replied, LEAST_REPLIED), LEAST_REPLIES / unknown);
	double answered = replied < 1 ? 0 : (room - toll) / unknown;
	qfw_shares_t rest = shares_of(answered, fmin(replied, means.most_replies / unknown));
	shares[QFW_STANDING_UNKNOWN] =
		means.is_innocent[QFW_STANDING_UNKNOWN] ? QFW_ANSWER_ALL : rest;
	shares[QFW_STANDING_REGULAR] = is_crowd ? rest : QFW_ANSWER_ALL;
	return true;
}

static void change_state(qfw_governor_t *governor, qfw_time_t now)
{
	governor->is_overloaded = !governor->is_overloaded;
	if (governor->is_overloaded) {
		bool returns = governor->since != 0 && now - governor->since < RETURNS_WITHIN;
		governor->hold =
			returns ? QFW_MIN(governor->hold * 2, LONGEST_HOLD) : SHORTEST_HOLD;
		governor->last_need = now;
		governor->replied = 1;
		governor->least = governor->most = governor->capacity;
	}
	governor->since = now;
}

/*! Replies and drops cost less than answers, so only a time without them shows the capacity. */
static void measure_capacity(qfw_governor_t *governor, const span_t *span, qfw_time_t now)
{
	double busy = governor->readings[0].strain.busy;
	if (governor->lossy_steps >= LOSSY_STEPS && governor->plain_steps >= LOSSY_STEPS) {
		governor->capacity = fmax(span->judged, LEAST_CAPACITY);
	} else if (governor->is_overloaded && now - governor->last_loss > SETTLING &&
	           governor->replied >= 1 && governor->capacity * busy < HEADROOM * span->judged) {
		// The workers have time to spare: something else had their processors.
		governor->capacity *= 1.03;
	}
}

/*!
 * A drop costs about half as much as a reply. So dropping unknown sources does real clients more
 * good than harm only if most of their queries are from known ones. The sources that prove
 * themselves after a TC show how many are not.
 */
static bool dropping_helps(const qfw_governor_t *governor, const span_t *second)
{
	const double *of = second->at_workers.of;
	double known =
		of[QFW_STANDING_TRUSTED] + of[QFW_STANDING_REGULAR] + of[QFW_STANDING_EXCESS];
	return governor->readings[0].knows_anyone &&
	       known * second->reached * governor->replied >= second->proofs;
}

/*! Backs off fast while the sockets overflow in spite of the shedding, and comes back slowly. */
static void adjust_replies(qfw_governor_t *governor, const span_t *step, const span_t *second)
{
	double busy = governor->readings[0].strain.busy;
	double replied = governor->replied;
	if (!dropping_helps(governor, second)) {
		replied *= 1.25;
	} else if (governor->lossy_steps > 0 && governor->plain_steps == 0) {
		replied *= step->lost > step->judged / 4 ? 0.5 : 0.85;
	} else if (governor->lossy_steps == 0) {
		replied += busy < 0.3 ? 0.1 : busy < 0.85 ? 0.005 : 0;
	}
	governor->replied = fmin(fmax(replied, LEAST_REPLIED), 1);
}

/*!
 * A proven source that is a little over its usual rate must not share the fate of one that is being
 * forged. So each is allowed a part of the capacity while there is room. If the allowances add up
 * to more than there is, that part shrinks first, and then the largest allowances do.
 */
static void adjust_allowances(qfw_governor_t *governor, const rates_t *rates, bool is_innocent)
{
	double share = is_innocent ? 0 : rates->of[QFW_STANDING_TRUSTED] / governor->capacity;
	double most = governor->capacity / 2;
	if (share > 0.6 && governor->least > QFW_LEAST_ALLOWANCE) {
		governor->least *= 0.7;
	} else if (share > 1) {
		governor->most *= 0.8;
	} else if (share < 0.5) {
		*(governor->most < most ? &governor->most : &governor->least) *= 1.02;
	}
	governor->most = fmax(fmin(governor->most, most), QFW_LEAST_ALLOWANCE);
	governor->least =
		fmax(fmin(governor->least, governor->capacity * FAIR_PART), QFW_LEAST_ALLOWANCE);
}

/*! What was counted, at the workers and in the kernel, without a guess at what the sockets lost. */
static double seen(const span_t *span, qfw_standing_t standing)
{
	return span->at_kernel.of[standing] - span->at_workers.of[standing] * (1 - span->reached);
}

static void learn_calm(qfw_governor_t *governor, const span_t *step)
{
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		double *calm = &governor->calm[standing];
		*calm += (seen(step, standing) - *calm) * fmin(step->seconds / CALM_MEMORY, 1);
	}
}

/*!
 * The sockets also overflow with what this policy never sees: responses, NOTIFY, and the queries of
 * other policies. Then fewer of its own get through than in calm, and none of those is to blame.
 */
static bool is_innocent(const qfw_governor_t *governor, const span_t *span, qfw_standing_t standing)
{
	double rate = seen(span, standing);
	// A flood that has grown slowly is as large as it was in calm.
	return span->reached < 1 && rate < governor->calm[standing] &&
	       (standing != QFW_STANDING_UNKNOWN || rate < span->judged / 2);
}

static bool shed(qfw_governor_t *governor, const span_t *span, bool is_measured)
{
	const qfw_reading_t *reading = &governor->readings[0];
	means_t means = { .capacity = governor->capacity,
		          .is_measured = is_measured,
		          .replied = governor->replied,
		          .most_replies =
		                  (double)KERNEL_REPLIES * QFW_MAX(reading->strain.workers, 1) };
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		means.is_innocent[standing] = is_innocent(governor, span, standing);
	}
	adjust_allowances(governor, &span->at_kernel, means.is_innocent[QFW_STANDING_TRUSTED]);
	(void)allot(&span->at_kernel, means, governor->in_kernel);
	means.most_replies = INFINITY;
	bool sheds = allot(&span->at_workers, means, governor->in_workers);
	// With nobody to make room for, a worker's TC is only to get to know someone.
	qfw_shares_t *unknown = &governor->in_workers[QFW_STANDING_UNKNOWN];
	if (is_measured && !reading->knows_anyone) {
		*unknown = QFW_MAX(*unknown, shares_of(1 - LEAST_REPLIED, 1));
	}
	return sheds;
}

void qfw_governor_step(qfw_governor_t *governor, const qfw_reading_t *reading, uint32_t capacity)
{
	memmove(&governor->readings[1], &governor->readings[0],
	        sizeof(governor->readings) - sizeof(*reading));
	governor->readings[0] = *reading;
	governor->reading_count = QFW_MIN(governor->reading_count + 1, QFW_GOVERNOR_READINGS);
	qfw_time_t now = reading->time;
	span_t step = span_of(governor, 1);
	span_t second = last_second(governor);
	span_t span = span_of(governor, SHORT_STEPS);
	span = span.at_kernel.total * span.seconds >= ENOUGH_QUERIES &&
	                       span.seconds <= second.seconds ?
	               span :
	               second;
	governor->arriving = span.at_kernel.total;

	bool is_lossy = step.lost > (step.judged + step.lost) * LOSSY_SHARE;
	governor->lossy_steps = is_lossy ? governor->lossy_steps + 1 : 0;
	governor->last_loss = is_lossy ? now : governor->last_loss;
	bool is_overrun = governor->lossy_steps >= LOSSY_STEPS;
	if (capacity > 0) {
		governor->capacity = capacity;
		is_overrun = second.at_kernel.total * fmin(second.seconds, 1) > capacity;
	} else {
		measure_capacity(governor, &span, now);
	}
	if (is_overrun || governor->arriving > governor->capacity * NEEDED_ABOVE) {
		governor->last_need = now;
	}
	if (governor->is_overloaded ? now - governor->last_need >= governor->hold : is_overrun) {
		change_state(governor, now);
	}

	bool sheds = false;
	if (governor->is_overloaded) {
		adjust_replies(governor, &step, &second);
		sheds = shed(governor, &span, capacity == 0);
	} else {
		if (!is_lossy) {
			learn_calm(governor, &step);
		}
		answer_all(governor->in_kernel);
		answer_all(governor->in_workers);
	}
	governor->plain_steps = sheds ? 0 : governor->plain_steps + 1;
}
