// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/slots.h"

#include "tests/unit/support.h"

#define HORIZON 60

/*! A key in a table of one line, so that all compete. */
static qfw_visit_t key(qfw_slot_t *line, uint64_t number, uint32_t second)
{
	return (qfw_visit_t){ line, QFW_SLOT_WAYS, (number + 1) << 32 | number, second };
}

static bool visit(qfw_visit_t what, unsigned bonus)
{
	uint64_t before;
	return qfw_slots_visit(what, HORIZON, bonus, &before) != QFW_NO_SLOT;
}

static unsigned weight(qfw_visit_t what)
{
	uint64_t found;
	qfw_slots_find(what, &found);
	return qfw_slot_weight(found);
}

static qfw_slot_t *heavy_line(uint32_t second)
{
	qfw_slot_t *line = test_alloc(QFW_SLOT_WAYS * sizeof(*line));
	for (unsigned i = 0; i < 100 * QFW_SLOT_WAYS; i++) {
		visit(key(line, i % QFW_SLOT_WAYS, second), 1);
	}
	for (unsigned i = 0; i < QFW_SLOT_WAYS; i++) {
		ck_assert_uint_eq(weight(key(line, i, second)), QFW_SLOT_MAX_WEIGHT);
	}
	return line;
}

TEST(one_off_keys_only_replace_each_other)
{
	qfw_slot_t line[QFW_SLOT_WAYS] = { 0 };
	for (unsigned i = 0; i < 6; i++) {
		visit(key(line, i % 3, 1), 1);
	}
	for (unsigned i = 3; i < 100000; i++) {
		EXPECT(visit(key(line, i, 1), 1), "key %u got no slot", i);
	}
	for (unsigned i = 0; i < 3; i++) {
		ck_assert_uint_eq(weight(key(line, i, 1)), 2);
	}
}

TEST(a_frequent_key_settles_in_a_flood_of_one_off_keys)
{
	qfw_visit_t frequent = { test_alloc(1024 * sizeof(qfw_slot_t)), 1024, test_random(), 1 };
	qfw_visit_t other = frequent;
	for (unsigned i = 0; i < 1000000; i++) {
		other.hash = test_random();
		visit(i % 1000 == 0 ? frequent : other, 1);
	}
	ck_assert_uint_eq(weight(frequent), QFW_SLOT_MAX_WEIGHT);
}

TEST(a_key_that_keeps_coming_wears_down_one_heavy_key)
{
	qfw_slot_t *line = heavy_line(1);
	for (unsigned i = 1; i < QFW_SLOT_MAX_WEIGHT; i++) {
		ck_assert(!visit(key(line, 9, 1), 1));
	}
	ck_assert(visit(key(line, 9, 1), 1));
	unsigned rest = 0;
	for (unsigned i = 0; i < QFW_SLOT_WAYS; i++) {
		rest += weight(key(line, i, 1));
	}
	ck_assert_uint_eq(rest, (uintmax_t)(QFW_SLOT_WAYS - 1) * QFW_SLOT_MAX_WEIGHT);
}

TEST(an_idle_key_weighs_nothing_even_as_the_seconds_wrap)
{
	static const uint32_t starts[] = { 1, (1U << 24) - 10, UINT32_MAX - 10 };
	for (size_t i = 0; i < QFW_COUNT(starts); i++) {
		qfw_slot_t *line = heavy_line(starts[i]);
		ck_assert_msg(!visit(key(line, 9, starts[i] - 1), 1), "a late thread evicts");
		ck_assert(!visit(key(line, 9, starts[i] + HORIZON), 1));
		ck_assert(visit(key(line, 9, starts[i] + HORIZON + 1), 1));
	}
}

TEST(the_short_cut_for_a_newcomer_chooses_as_a_look_at_every_way_does)
{
	enum { COUNT = 4 * QFW_SLOT_WAYS };
	qfw_slot_t quick[COUNT] = { 0 }, full[COUNT] = { 0 };
	uint32_t second = 1;
	for (unsigned i = 0; i < 100000; i++) {
		second += (uint32_t)test_below(test_below(20) == 0 ? HORIZON : 2);
		qfw_visit_t what = { quick, COUNT, test_random(), second };
		size_t slot = qfw_slots_admit(what, HORIZON);
		EXPECT(slot == qfw_slots_contest(full, COUNT, what.hash, second, HORIZON), "key %u",
		       i);
		if (slot != QFW_NO_SLOT) {
			EXPECT(quick[slot] == full[slot], "key %u", i);
			quick[slot] = full[slot] = qfw_slot_make(what, 1 + (unsigned)test_below(3));
		}
	}
}

TEST(a_key_gains_its_bonus_once_a_second)
{
	qfw_slot_t line[QFW_SLOT_WAYS] = { 0 };
	for (unsigned i = 0; i < 4; i++) {
		visit(key(line, 0, 1 + i / 2), 8);
	}
	ck_assert_uint_eq(weight(key(line, 0, 2)), 1 + 1 + 8 + 1);
}
