// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/dict.h"
#include "tests/unit/support.h"

TEST(keeps_every_value_as_it_grows)
{
	qfw_arena_t arena = { 0 };
	qfw_dict_t dict = { 0 };
	ck_assert_uint_eq(qfw_dict_get(&dict, "", 0), QFW_DICT_NONE);
	for (uint32_t key = 0; key < 40000; key += 2) {
		uint32_t *value = qfw_dict_put(&dict, &arena, &key, sizeof(key));
		EXPECT(value != NULL && *value == QFW_DICT_NONE, "%u is not new", key);
		*value = key / 2;
	}
	for (uint32_t key = 0; key < 40000; key++) {
		uint32_t value = qfw_dict_get(&dict, &key, sizeof(key));
		EXPECT(value == (key % 2 == 0 ? key / 2 : QFW_DICT_NONE), "%u has %u", key, value);
	}
	ck_assert_uint_eq(dict.count, 20000);
	qfw_arena_clear(&arena);
}

TEST(keys_differ_by_length_alone_and_are_added_once)
{
	static const char zeros[64];
	qfw_arena_t arena = { 0 };
	qfw_dict_t dict = { 0 };
	for (uint32_t size = 0; size < sizeof(zeros); size++) {
		*qfw_dict_put(&dict, &arena, zeros, size) = size;
	}
	for (uint32_t size = 0; size < sizeof(zeros); size++) {
		ck_assert_uint_eq(*qfw_dict_put(&dict, &arena, zeros, size), size);
		ck_assert_uint_eq(qfw_dict_get(&dict, zeros, size), size);
	}
	ck_assert_uint_eq(dict.count, sizeof(zeros));
	qfw_arena_clear(&arena);
}
