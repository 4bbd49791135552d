// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/dns/name.h"

#include "tests/unit/support.h"

static const char *text_of(const knot_dname_t *name, size_t size)
{
	char *out = test_alloc(size + 1);
	size_t length = qfw_name_text(name, out, size);
	EXPECT(length < size && length == strlen(out), "%zu bytes in room for %zu", length, size);
	return out;
}

TEST(odd_bytes_are_escaped)
{
	static const char *const names[] = { ".", "*._a-b.0/25.example.", "a\\046b.example.",
		                             "a\\032type\\061A\\010\\000\\092\\034\\255." };
	for (size_t i = 0; i < QFW_COUNT(names); i++) {
		ck_assert_str_eq(text_of(test_name(names[i]), 100), names[i]);
	}
}

TEST(every_byte_is_safe_and_reads_back)
{
	for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
		const knot_dname_t name[] = { 1, (uint8_t)byte, 0 };
		const char *text = text_of(name, 8);
		EXPECT(text[0] > ' ' && text[0] < 0x7f && strchr("=\"'<>&%", text[0]) == NULL,
		       "byte %u is not escaped", byte);
		EXPECT(memcmp(test_name(text), name, sizeof(name)) == 0, "byte %u is %s", byte,
		       text);
	}
}

TEST(a_long_name_loses_its_start_but_no_half_escape)
{
	const knot_dname_t *name = test_name("\\001\\002\\003.example.");
	ck_assert_str_eq(text_of(name, 22), "\\001\\002\\003.example.");
	ck_assert_str_eq(text_of(name, 21), "...\\002\\003.example.");
	ck_assert_str_eq(text_of(name, 20), "...\\003.example.");
	ck_assert_str_eq(text_of(name, 8), "...ple.");
}
