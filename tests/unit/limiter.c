// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/limiter.h"

#include <pthread.h>

#include "tests/unit/support.h"

#define TABLE_SIZE 32768
#define WRAP (((qfw_time_t)QFW_TICK_MASK + 1) << QFW_TICK_SHIFT)
/*! Source 0 stands for the total window. */
#define TOTAL 0

static const uint32_t limits[] = { 1, 2, 5, 10, 37, 200, 3000, 20000 };

static qfw_limiter_t *limiter_new(size_t size)
{
	qfw_secret_t secret = test_secret();
	qfw_limiter_t *limiter = qfw_limiter_new(size, &secret);
	EXPECT(limiter != NULL, "out of memory");
	return limiter;
}

static bool admits(qfw_limiter_t *limiter, uint32_t source, uint32_t limit, qfw_time_t now)
{
	qfw_ask_t ask = { .cost = 1, .below = limit };
	if (source == TOTAL) {
		return qfw_limiter_ask_total(limiter, ask, now);
	}
	return qfw_limiter_ask(limiter, qfw_limiter_locate(limiter, qfw_addr_v4(source)), ask, now);
}

static uint32_t burst(qfw_limiter_t *limiter, uint32_t source, uint32_t limit, qfw_time_t now)
{
	uint32_t admitted = 0;
	for (uint32_t i = 0; i < limit * 2; i++) {
		admitted += admits(limiter, source, limit, now);
	}
	return admitted;
}

/*! The model is a list of admissions: the N-th latest says if a query must pass or must not. */
static void compare(uint32_t source, uint32_t limit, qfw_time_t now)
{
	qfw_limiter_t *limiter = limiter_new(64);
	qfw_time_t *latest = test_alloc(limit * sizeof(*latest));
	size_t oldest = 0;
	for (unsigned phase = 0; phase < 40; phase++) {
		qfw_time_t gap = (4 * QFW_SECOND / limit) >> test_below(7);
		for (uint64_t left = test_below(limit * 2 + 20); left > 0; left--) {
			now += test_below(gap);
			qfw_time_t age = now - latest[oldest];
			if (admits(limiter, source, limit, now)) {
				EXPECT(age > QFW_SECOND, "more than %u in a second", limit);
				latest[oldest] = now;
				oldest = (oldest + 1) % limit;
			} else {
				EXPECT(age < QFW_SECOND * 11 / 10, "refused below %u", limit);
			}
		}
		now += test_below(3 * QFW_SECOND) >> test_below(4);
		qfw_limiter_sweep(limiter, now);
	}
	qfw_limiter_free(limiter);
}

TEST(agrees_with_a_list_of_admissions)
{
	for (size_t i = 0; i < QFW_COUNT(limits); i++) {
		for (uint32_t source = TOTAL; source <= 1; source++) {
			compare(source, limits[i], TEST_EPOCH);
			compare(source, limits[i], WRAP - 5 * QFW_SECOND);
		}
	}
}

TEST(a_burst_after_two_idle_seconds_is_admitted_whole)
{
	qfw_limiter_t *limiter = limiter_new(64);
	qfw_time_t now = TEST_EPOCH;
	for (size_t i = 0; i < QFW_COUNT(limits) * 4; i++, now += 2 * QFW_SECOND) {
		ck_assert_uint_eq(burst(limiter, 1, limits[i / 4], now), limits[i / 4]);
		ck_assert_uint_eq(burst(limiter, TOTAL, limits[i / 4], now), limits[i / 4]);
	}
	qfw_limiter_free(limiter);
}

/*! Sends evenly for a minute, at a percentage of the limit. Returns how many are admitted. */
static uint64_t steady(uint32_t limit, uint64_t percent)
{
	qfw_limiter_t *limiter = limiter_new(64);
	uint64_t sent = limit * percent * 60 / 100, admitted = 0;
	for (uint64_t i = 0; i < sent; i++) {
		admitted += admits(limiter, 1, limit, TEST_EPOCH + 60 * QFW_SECOND * i / sent);
	}
	qfw_limiter_free(limiter);
	return admitted;
}

TEST(a_steady_nine_tenths_is_never_refused)
{
	for (size_t i = 0; i < QFW_COUNT(limits); i++) {
		ck_assert_uint_eq(steady(limits[i], 90), (uint64_t)limits[i] * 54);
	}
}

TEST(a_source_over_the_limit_keeps_most_of_it)
{
	for (size_t i = 0; i < QFW_COUNT(limits); i++) {
		// With a tiny limit, any strict window loses much by waiting for the next query.
		uint64_t least = (uint64_t)limits[i] * 51;
		if (limits[i] >= 10) {
			ck_assert_uint_ge(steady(limits[i], 105), least);
		}
		ck_assert_uint_ge(steady(limits[i], limits[i] >= 10 ? 300 : 2000), least);
	}
}

TEST(asking_without_cost_takes_nothing)
{
	qfw_limiter_t *limiter = limiter_new(8);
	uint64_t hash = qfw_limiter_locate(limiter, qfw_addr_v4(1));
	qfw_ask_t look = { .cost = 0, .below = 3 };
	for (unsigned i = 0; i < 3; i++) {
		ck_assert(qfw_limiter_ask(limiter, hash, look, TEST_EPOCH));
		ck_assert(admits(limiter, 1, 3, TEST_EPOCH));
	}
	ck_assert(!qfw_limiter_ask(limiter, hash, look, TEST_EPOCH));
	qfw_limiter_free(limiter);
}

TEST(a_thread_with_an_older_time_gets_no_new_budget)
{
	qfw_limiter_t *limiter = limiter_new(8);
	ck_assert_uint_eq(burst(limiter, 1, 10, TEST_EPOCH), 10);
	for (qfw_time_t lag = 0; lag < 5 * QFW_SECOND; lag += 50 * QFW_MILLISECOND) {
		ck_assert(!admits(limiter, 1, 10, TEST_EPOCH - lag));
		ck_assert(!admits(limiter, 1, 10, TEST_EPOCH));
	}
	qfw_limiter_free(limiter);
}

TEST(swept_windows_do_not_return_when_ticks_wrap)
{
	qfw_limiter_t *limiter = limiter_new(4001);
	for (qfw_time_t now = TEST_EPOCH; now <= TEST_EPOCH + 2 * WRAP; now += WRAP) {
		for (uint32_t source = TOTAL; source < 4000; source++) {
			EXPECT(burst(limiter, source, 2, now) == 2, "source %u is remembered",
			       source);
		}
		for (qfw_time_t later = 0; later < WRAP; later += QFW_SECOND) {
			qfw_limiter_sweep(limiter, now + later);
		}
	}
	qfw_limiter_free(limiter);
}

TEST(a_forged_flood_frees_no_heavy_sender_and_spares_light_ones)
{
	enum { LIMIT = 100, HEAVY = 50, LIGHT = 20000, SECONDS = 3, FORGED_PER_MS = 500 };
	qfw_limiter_t *limiter = limiter_new(TABLE_SIZE);
	uint32_t heavy[SECONDS][HEAVY] = { { 0 } };
	uint32_t forged = 1U << 24, light_sent = 0, light_refused = 0;
	for (uint32_t ms = 0; ms < SECONDS * 1000; ms++) {
		qfw_time_t now = TEST_EPOCH + ms * QFW_MILLISECOND;
		for (unsigned i = 0; i < FORGED_PER_MS; i++) {
			admits(limiter, forged++, LIMIT, now);
		}
		for (uint32_t i = 0; i < HEAVY; i++) {
			heavy[ms / 1000][i] += admits(limiter, 1 + i, LIMIT, now);
			light_refused += !admits(limiter, 1000 + light_sent++ % LIGHT, LIMIT, now);
		}
	}
	for (unsigned i = 0; i < SECONDS * HEAVY; i++) {
		// A sender that starts during the flood may be pushed out before it has weight.
		uint32_t admitted = heavy[i / HEAVY][i % HEAVY];
		EXPECT(admitted <= (i < HEAVY ? LIMIT * 105 / 100 : LIMIT), "%u admitted",
		       admitted);
	}
	ck_assert_uint_lt(light_refused, light_sent / 10000);
	qfw_limiter_free(limiter);
}

enum { THREADS = 4, ROUNDS_PER_SECOND = 20, ROUNDS = 200, ASKS = 500, SHARED_LIMIT = 5000 };

/*! Threads meet after each round, so that none falls far behind on the fake clock. */
typedef struct {
	qfw_limiter_t *limiter;
	uint32_t source;
	pthread_barrier_t barrier;
	atomic_uint admitted[ROUNDS];
} race_t;

static void *run_rounds(void *ctx)
{
	race_t *race = ctx;
	for (unsigned round = 0; round < ROUNDS; round++) {
		unsigned admitted = 0;
		for (unsigned i = 0; i < ASKS; i++) {
			qfw_time_t now = TEST_EPOCH +
			                 QFW_SECOND * (round * ASKS + i) / ROUNDS_PER_SECOND / ASKS;
			admitted += admits(race->limiter, race->source, SHARED_LIMIT, now);
		}
		race->admitted[round] += admitted;
		pthread_barrier_wait(&race->barrier);
	}
	return NULL;
}

TEST(threads_share_one_budget)
{
	for (uint32_t source = TOTAL; source <= 1; source++) {
		race_t race = { .limiter = limiter_new(64), .source = source };
		pthread_t threads[THREADS];
		ck_assert_int_eq(pthread_barrier_init(&race.barrier, NULL, THREADS), 0);
		for (unsigned i = 0; i < THREADS; i++) {
			ck_assert_int_eq(pthread_create(&threads[i], NULL, run_rounds, &race), 0);
		}
		for (unsigned i = 0; i < THREADS; i++) {
			pthread_join(threads[i], NULL);
		}
		unsigned second = 0, all = 0;
		for (unsigned round = 0; round < ROUNDS; round++) {
			all += race.admitted[round];
			second += race.admitted[round];
			if (round >= ROUNDS_PER_SECOND) {
				second -= race.admitted[round - ROUNDS_PER_SECOND];
			}
			EXPECT(second <= SHARED_LIMIT * 105 / 100, "%u in a second", second);
		}
		ck_assert_uint_ge(all, SHARED_LIMIT * 85 / 100 * ROUNDS / ROUNDS_PER_SECOND);
		pthread_barrier_destroy(&race.barrier);
		qfw_limiter_free(race.limiter);
	}
}

enum { BUSY_LIMIT = 40000, BUSY_SOURCES = 12, MANY_THREADS = QFW_BATCH_ROWS + 8 };

/*! A busy source's window, and as its model a total window, which has no batches. */
typedef struct {
	qfw_limiter_t *limiter;
	qfw_limiter_t *models[BUSY_SOURCES];
	qfw_time_t now;
	unsigned refused;
} twins_t;

static void *ask_twins(void *ctx)
{
	twins_t *twins = ctx;
	uint32_t limit = BUSY_LIMIT * 2 >> (test_below(10) == 0);
	for (uint64_t left = test_below(400); left > 0; left--) {
		// Now and then a price that no batch can hold, or none.
		qfw_ask_t ask = { test_below(200) == 0 ? (uint32_t)test_below(2) * 200 : 1, limit };
		for (uint32_t source = 0; source < BUSY_SOURCES; source++) {
			uint64_t hash = qfw_limiter_locate(twins->limiter, qfw_addr_v4(source));
			bool admit = qfw_limiter_ask_total(twins->models[source], ask, twins->now);
			EXPECT(qfw_limiter_ask(twins->limiter, hash, ask, twins->now) == admit,
			       "source %u", source);
			twins->refused += !admit;
		}
	}
	return NULL;
}

/*! Each thread runs alone, and leaves its batches behind. There are more sources than columns. */
TEST(batches_change_no_answer)
{
	twins_t twins = { .limiter = limiter_new(TABLE_SIZE), .now = WRAP - 3 * QFW_SECOND };
	for (size_t i = 0; i < BUSY_SOURCES; i++) {
		twins.models[i] = limiter_new(0);
	}
	for (unsigned turn = 1; turn <= 1500; turn++) {
		pthread_t thread;
		ck_assert_int_eq(pthread_create(&thread, NULL, ask_twins, &twins), 0);
		pthread_join(thread, NULL);
		twins.now += test_below(turn % 500 == 0 ? 2 * QFW_SECOND : 12 * QFW_MILLISECOND);
		if (turn % 200 == 0) {
			qfw_limiter_sweep(twins.limiter, twins.now);
		}
	}
	ck_assert_uint_gt(twins.refused, 0);
	for (size_t i = 0; i < BUSY_SOURCES; i++) {
		qfw_limiter_free(twins.models[i]);
	}
	qfw_limiter_free(twins.limiter);
}

typedef struct {
	qfw_limiter_t *limiter;
	pthread_barrier_t barrier;
	atomic_uint admitted;
} crowd_t;

/*! Sends its share of nine tenths of the limit, over several ticks. */
static void *send_share(void *ctx)
{
	enum { SHARE = BUSY_LIMIT / 10 * 9 / MANY_THREADS };
	crowd_t *crowd = ctx;
	unsigned admitted = 0;
	pthread_barrier_wait(&crowd->barrier);
	for (unsigned i = 0; i < SHARE; i++) {
		admitted += admits(crowd->limiter, 1, BUSY_LIMIT,
		                   TEST_EPOCH + i * QFW_SECOND / 2 / SHARE);
	}
	crowd->admitted += admitted;
	return NULL;
}

TEST(threads_lose_no_count_in_batches_and_make_none_up)
{
	crowd_t crowd = { 0 };
	ck_assert_int_eq(pthread_barrier_init(&crowd.barrier, NULL, MANY_THREADS), 0);
	for (unsigned round = 0; round < 10; round++) {
		pthread_t threads[MANY_THREADS];
		crowd.limiter = limiter_new(64);
		crowd.admitted = 0;
		for (unsigned i = 0; i < MANY_THREADS; i++) {
			ck_assert_int_eq(pthread_create(&threads[i], NULL, send_share, &crowd), 0);
		}
		for (unsigned i = 0; i < MANY_THREADS; i++) {
			pthread_join(threads[i], NULL);
		}
		unsigned rest = burst(crowd.limiter, 1, BUSY_LIMIT, TEST_EPOCH + QFW_SECOND / 2);
		ck_assert_uint_eq(rest, BUSY_LIMIT / 10);
		ck_assert_uint_eq(crowd.admitted + rest, BUSY_LIMIT);
		qfw_limiter_free(crowd.limiter);
	}
	pthread_barrier_destroy(&crowd.barrier);
}

TEST(the_portable_path_decides_as_the_vector_one_does)
{
	qfw_secret_t secret = test_secret();
	qfw_limiter_t *chosen = qfw_limiter_new(32, &secret);
	qfw_limiter_t *portable = qfw_limiter_new(32, &secret);
	qfw_limiter_use_portable(portable);
	qfw_time_t now = WRAP - 20 * QFW_SECOND;
	uint32_t admitted = 0;
	for (int i = 0; i < 200000; i++) {
		now += test_below(i % 5000 == 0 ? 3 * QFW_SECOND : QFW_MILLISECOND);
		uint32_t source = 1 + (uint32_t)test_below(1 + test_below(100));
		bool admit = admits(chosen, source, 5, now);
		EXPECT(admits(portable, source, 5, now) == admit, "query %d", i);
		admitted += admit;
	}
	ck_assert(admitted > 10000 && admitted < 190000);
	qfw_limiter_free(chosen);
	qfw_limiter_free(portable);
}
