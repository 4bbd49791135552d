// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the tests of the meters cannot reach: races, and sums that take hours. */

#include "lib/defence/tally.h"

#include <pthread.h>

#include "tests/unit/support.h"

#define THREADS 4U
#define EACH 200000U

static qfw_tally_word_t head;
static qfw_tally_past_t past;
static qfw_tally_scale_t scale;
static const qfw_tally_t tally = { &head, &past };

static uint64_t add(qfw_time_t now, uint64_t amount)
{
	return qfw_tally_sum(&past, qfw_tally_add(tally, &scale, now, amount, false), false).whole;
}

TEST(the_largest_limit_fits)
{
	const uint64_t most = UINT64_C(3600) * 100000000;
	qfw_tally_clear(tally);
	scale = qfw_tally_scale(3600, most);
	ck_assert_uint_eq(add(TEST_EPOCH, most), most);
	ck_assert_uint_eq(add(TEST_EPOCH + 3000 * QFW_SECOND, 1), most + 1);
	ck_assert(!qfw_tally_is_quiet(head, &scale));
	ck_assert_uint_eq(add(TEST_EPOCH + 3600 * QFW_SECOND, 1), 2);
	ck_assert(qfw_tally_is_quiet(head, &scale));
}

static _Atomic uint64_t begun, excess;

static void *work(QFW_UNUSED void *unused)
{
	for (unsigned i = 0; i < EACH; i++) {
		uint64_t sum = add(TEST_EPOCH + begun++ * (QFW_SECOND / THREADS / EACH), 1);
		excess += sum > begun;
	}
	return NULL;
}

TEST(racing_threads_never_count_too_much)
{
	qfw_tally_clear(tally);
	scale = qfw_tally_scale(1, 0);
	pthread_t threads[THREADS];
	for (unsigned i = 0; i < THREADS; i++) {
		ck_assert_int_eq(pthread_create(&threads[i], NULL, work, NULL), 0);
	}
	for (unsigned i = 0; i < THREADS; i++) {
		pthread_join(threads[i], NULL);
	}
	ck_assert_uint_eq(excess, 0);
}
