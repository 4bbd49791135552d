// SPDX-License-Identifier: GPL-3.0-or-later

/*! The governor, at the controls of a model of one worker and its socket. */

#include "lib/overload/governor.h"

#include <math.h>

#include "tests/unit/support.h"

#define CAPACITY 100000.0
#define STEP ((double)QFW_GOVERNOR_STEP / QFW_SECOND)

typedef struct {
	qfw_governor_t governor;
	qfw_reading_t reading;
	uint32_t set_capacity;
	bool has_kernel;
	double unseen; /*!< Packets a second that take the worker's time, but reach no policy. */
	unsigned changes;
	double answered[QFW_STANDINGS]; /*!< The shares in the last step. */
} model_t;

/*! Queries a second. */
typedef struct {
	double of[QFW_KINDS];
} load_t;

#define LOAD(...) ((load_t){ { __VA_ARGS__ } })
#define KNOWN [QFW_STANDING_TRUSTED]
#define REGULAR [QFW_STANDING_REGULAR]
#define EXCESS [QFW_STANDING_EXCESS]
#define UNKNOWN [QFW_STANDING_UNKNOWN]

static double answered_by(qfw_shares_t shares)
{
	return (double)(shares >> 16) / QFW_WHOLE_SHARE;
}

static double dropped_by(qfw_shares_t shares)
{
	return 1 - (double)(shares & 0xffff) / QFW_WHOLE_SHARE;
}

/*! A drop costs the worker half of what a reply does. */
static void step(model_t *model, load_t load)
{
	qfw_reading_t *reading = &model->reading;
	const qfw_governor_t *governor = &model->governor;
	double work = load.of[QFW_UNSHEDDABLE] + model->unseen;
	for (size_t i = 0; i < QFW_STANDINGS; i++) {
		double passed = model->has_kernel ? answered_by(governor->in_kernel[i]) : 1;
		reading->offloaded[i] += (uint64_t)(load.of[i] * (1 - passed) * STEP);
		load.of[i] *= passed;
		model->answered[i] = passed * answered_by(governor->in_workers[i]);
		work += load.of[i] * (1 - dropped_by(governor->in_workers[i]) / 2);
	}
	double reached = fmin(CAPACITY / fmax(work, 1), 1);
	for (size_t i = 0; i < QFW_KINDS; i++) {
		reading->judged[i] += (uint64_t)(load.of[i] * reached * STEP);
		reading->strain.lost += (uint64_t)(load.of[i] * (1 - reached) * STEP);
	}
	for (size_t i = 0; i < QFW_STANDINGS; i++) {
		model->answered[i] *= reached;
	}
	reading->strain.lost += (uint64_t)(model->unseen * (1 - reached) * STEP);
	reading->strain.busy = fmin(work / CAPACITY, 1);
	reading->time += QFW_GOVERNOR_STEP;
	bool was_overloaded = governor->is_overloaded;
	qfw_governor_step(&model->governor, reading, model->set_capacity);
	model->changes += governor->is_overloaded != was_overloaded;
}

static void run(model_t *model, double seconds, load_t load)
{
	for (long steps = lround(seconds / STEP); steps > 0; steps--) {
		step(model, load);
	}
}

static model_t *new_model(uint32_t set_capacity)
{
	model_t *model = test_alloc(sizeof(*model));
	model->set_capacity = set_capacity;
	model->reading =
		(qfw_reading_t){ .time = TEST_EPOCH, .knows_anyone = true, .strain.workers = 1 };
	run(model, 2, LOAD(0));
	return model;
}

TEST(a_full_load_and_a_short_overflow_are_calm)
{
	model_t *model = new_model(0);
	for (size_t i = 0; i < 100; i++) {
		run(model, 1, LOAD(UNKNOWN = CAPACITY));
		run(model, 2 * STEP, LOAD(UNKNOWN = 5 * CAPACITY));
	}
	ck_assert_uint_eq(model->changes, 0);
}
END_TEST

TEST(an_overload_starts_at_once_and_ends_when_the_flood_has)
{
	for (int has_kernel = 0; has_kernel < 2; has_kernel++) {
		model_t *model = new_model(0);
		model->has_kernel = has_kernel;
		load_t flood = LOAD(KNOWN = 1000, UNKNOWN = 4 * CAPACITY);
		run(model, 0.4, flood);
		ck_assert(model->governor.is_overloaded);
		ck_assert_double_eq_tol(model->governor.capacity, CAPACITY, CAPACITY / 10);
		run(model, 600, flood);
		ck_assert_uint_eq(model->changes, 1);
		ck_assert_double_gt(model->answered KNOWN, has_kernel ? 0.999 : 0.45);
		run(model, 6, LOAD(KNOWN = 1000, UNKNOWN = 1000));
		ck_assert_uint_eq(model->changes, 2);
		ck_assert_double_eq(model->answered UNKNOWN, 1);
	}
}
END_TEST

TEST(a_flood_in_pulses_does_not_make_it_flap)
{
	model_t *model = new_model(0);
	for (size_t i = 0; i < 100; i++) {
		run(model, 1, LOAD(KNOWN = 1000, UNKNOWN = 2 * CAPACITY));
		run(model, 12, LOAD(KNOWN = 1000));
	}
	ck_assert_uint_le(model->changes, 5);
}
END_TEST

TEST(known_clients_never_fare_worse_than_with_no_defence)
{
	for (unsigned tenths = 5; tenths < 80; tenths += 3) {
		for (int knows_anyone = 0; knows_anyone < 2; knows_anyone++) {
			model_t *model = new_model(0);
			model->reading.knows_anyone = knows_anyone;
			load_t load =
				LOAD(KNOWN = 500 * knows_anyone, UNKNOWN = tenths * CAPACITY / 10);
			double undefended = fmin(CAPACITY / (load.of KNOWN + load.of UNKNOWN), 1);
			run(model, 3, load);
			double sum = 0;
			for (size_t i = 0; i < 100; i++) {
				step(model, load);
				sum += model->answered KNOWN;
				EXPECT(knows_anyone ||
				               dropped_by(model->governor.in_workers UNKNOWN) == 0,
				       "dropped for nobody's sake");
			}
			EXPECT(sum / 100 >= undefended - 1e-9, "%.3f at %u tenths", sum / 100,
			       tenths);
		}
	}
}
END_TEST

TEST(a_set_capacity_is_given_out_in_the_order_of_trust)
{
	model_t *model = new_model(10000);
	run(model, 5, LOAD(KNOWN = 4000, UNKNOWN = 5900));
	ck_assert_uint_eq(model->changes, 0);

	run(model, 2, LOAD(KNOWN = 2000, REGULAR = 2000, EXCESS = 2000, UNKNOWN = 8000));
	ck_assert_double_eq(model->answered EXCESS, 1);
	ck_assert_double_eq_tol(model->answered UNKNOWN, 0.5, 0.01);

	run(model, 2, LOAD(KNOWN = 2000, REGULAR = 2000, EXCESS = 24000, UNKNOWN = 8000));
	ck_assert(model->answered KNOWN == 1 && model->answered REGULAR == 1);
	ck_assert_double_eq_tol(model->answered EXCESS, 0.25, 0.01);
	ck_assert_double_eq(model->answered UNKNOWN, 0);
	ck_assert_double_eq(dropped_by(model->governor.in_workers UNKNOWN), 0);
	ck_assert_uint_eq(model->changes, 1);
}
END_TEST

TEST(some_unknown_sources_always_get_tc_and_proven_ones_are_never_dropped)
{
	model_t *model = new_model(0);
	run(model, 10, LOAD(KNOWN = 1000, EXCESS = 5 * CAPACITY, UNKNOWN = 5 * CAPACITY));
	const qfw_shares_t *shares = model->governor.in_workers;
	ck_assert_double_eq_tol(dropped_by(shares UNKNOWN), 15.0 / 16, 0.001);
	ck_assert(answered_by(shares EXCESS) == 0 && dropped_by(shares EXCESS) == 0);
}
END_TEST

TEST(the_part_for_every_proven_source_shrinks_before_the_largest_allowances)
{
	model_t *model = new_model(32000);
	const qfw_governor_t *governor = &model->governor;
	run(model, 2, LOAD(KNOWN = 2000, EXCESS = 60000));
	ck_assert(governor->least == 1000 && governor->most == 16000);
	run(model, 2, LOAD(KNOWN = 30000, EXCESS = 60000));
	ck_assert(governor->least == QFW_LEAST_ALLOWANCE && governor->most == 16000);
	run(model, 1, LOAD(KNOWN = 40000, EXCESS = 50000));
	ck_assert_double_lt(governor->most, 4000);
	run(model, 30, LOAD(KNOWN = 2000, EXCESS = 60000));
	ck_assert(governor->least == 1000 && governor->most == 16000);
}
END_TEST

TEST(a_flood_that_has_forged_a_history_is_shed_like_any_other)
{
	model_t *model = new_model(0);
	model->has_kernel = true;
	run(model, 3, LOAD(KNOWN = 1000, REGULAR = 4 * CAPACITY));
	ck_assert(model->answered KNOWN == 1 && model->answered REGULAR == 0);
}
END_TEST

TEST(a_flood_that_other_rules_stop_costs_unknown_sources_nothing_more)
{
	model_t *model = new_model(0);
	run(model, 3, LOAD(UNKNOWN = 1000, [QFW_UNSHEDDABLE] = 4 * CAPACITY));
	ck_assert_uint_eq(model->governor.in_workers UNKNOWN, QFW_ANSWER_ALL);
}
END_TEST

TEST(junk_in_a_flood_does_not_keep_the_rest_from_being_shed)
{
	model_t *model = new_model(10000);
	run(model, 3, LOAD(UNKNOWN = 20000, [QFW_UNSHEDDABLE] = 70000));
	ck_assert_double_eq(model->answered UNKNOWN, 0);
}
END_TEST

TEST(a_flood_that_the_policy_cannot_see_is_not_blamed_on_its_clients)
{
	model_t *model = new_model(0);
	load_t usual = LOAD(KNOWN = 800, REGULAR = 1000, EXCESS = 100, UNKNOWN = 100);
	run(model, 30, usual);
	model->unseen = 3 * CAPACITY;
	run(model, 30, usual);
	ck_assert(model->governor.is_overloaded);
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		ck_assert_uint_eq(model->governor.in_workers[standing], QFW_ANSWER_ALL);
	}
}
END_TEST

TEST(a_flood_that_has_grown_slowly_is_shed)
{
	model_t *model = new_model(0);
	run(model, 100, LOAD(KNOWN = 1000, UNKNOWN = 0.99 * CAPACITY));
	run(model, 3, LOAD(KNOWN = 10000, UNKNOWN = 4 * CAPACITY));
	ck_assert_double_eq(model->answered UNKNOWN, 0);
}
END_TEST
