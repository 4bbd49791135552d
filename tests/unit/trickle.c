// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/trickle.h"

#include "tests/unit/support.h"

#define TURN (QFW_SECOND / 8)
#define FIRST_SECOND (uint32_t)(TEST_EPOCH / QFW_SECOND)

/*! Offers a query every millisecond. */
static unsigned samples_in(qfw_trickle_t *trickle, bool widens, uint32_t second)
{
	unsigned samples = 0;
	for (qfw_time_t offset = 0; offset < QFW_SECOND; offset += QFW_MILLISECOND) {
		samples += qfw_trickle_take(trickle, widens, second * QFW_SECOND + offset);
	}
	return samples;
}

TEST(there_are_eight_samples_a_second_even_where_the_turns_wrap)
{
	static const uint32_t starts[] = { FIRST_SECOND, (1U << 24) / 8 - 5 };
	for (size_t i = 0; i < QFW_COUNT(starts); i++) {
		qfw_trickle_t trickle = { 0 };
		qfw_trickle_begin(&trickle, true, starts[i]);
		for (uint32_t second = 0; second < 10; second++) {
			ck_assert_uint_eq(samples_in(&trickle, false, starts[i] + second), 8);
		}
	}
}

TEST(it_widens_while_the_upstream_copes_and_narrows_when_it_fails)
{
	static const unsigned expected[] = { 8, 16, 32, 64, 128, 256, 256, 256 };
	qfw_trickle_t trickle = { 0 };
	uint32_t second = FIRST_SECOND;
	qfw_trickle_begin(&trickle, false, second);
	for (unsigned round = 0; round < 2; round++) {
		for (size_t i = 0; i < QFW_COUNT(expected); i++) {
			ck_assert_uint_eq(samples_in(&trickle, true, second++), expected[i]);
		}
		qfw_trickle_note_sickness(&trickle, second * QFW_SECOND);
	}
}

TEST(a_thread_with_an_earlier_time_gets_no_more_samples)
{
	qfw_trickle_t trickle = { 0 };
	qfw_trickle_begin(&trickle, true, FIRST_SECOND);
	ck_assert(qfw_trickle_take(&trickle, true, TEST_EPOCH));
	ck_assert(!qfw_trickle_take(&trickle, true, TEST_EPOCH - 1));
	ck_assert(!qfw_trickle_take(&trickle, true, TEST_EPOCH + TURN - 1));
	ck_assert(qfw_trickle_take(&trickle, true, TEST_EPOCH + TURN));
}

static unsigned guessed_real(const qfw_trickle_t *trickle)
{
	unsigned count = 0;
	for (uint64_t hash = 0; hash < 8; hash++) {
		count += qfw_trickle_guess_real(trickle, hash);
	}
	return count;
}

TEST(guesses_follow_the_latest_eight_names)
{
	qfw_trickle_t trickle = { 0 };
	bool latest[8] = { false };
	unsigned real = 0;
	for (unsigned i = 0; i < 200; i++) {
		real -= latest[i % 8];
		latest[i % 8] = test_below(2);
		real += latest[i % 8];
		qfw_trickle_note_name(&trickle, latest[i % 8]);
		EXPECT(guessed_real(&trickle) == real, "after name %u", i);
	}
	qfw_trickle_note_name(&trickle, true);
	qfw_trickle_begin(&trickle, true, FIRST_SECOND);
	ck_assert_uint_eq(guessed_real(&trickle), 0);
}
