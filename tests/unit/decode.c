// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/decode.h"

#include "tests/unit/support.h"

#define BYTES(text) text, sizeof(text) - 1
#define BOM "\xef\xbb\xbf"

/*! Returns the text, or else the error. */
static const char *decode(const char *data, size_t size)
{
	qfw_file_t file;
	qfw_error_t err;
	bool ok = qfw_file_read(&file, test_write("saved.txt", data, size), 1, &err) &&
	          qfw_file_decode(&file, &err);
	EXPECT(!ok || strlen(file.data) == file.size, "the size is not that of the text");
	const char *result = test_format("%s", ok ? file.data : err.text);
	qfw_file_clear(&file);
	return result;
}

TEST(every_way_of_saving_gives_the_same_text)
{
	static const struct {
		const char *data;
		size_t size;
	} cases[] = {
		{ BYTES("x\ny\n") },
		{ BYTES("x\r\ny\r\n") },
		{ BYTES("x\ry\r") },
		{ BYTES(BOM "x\r\n" BOM "y\n") },
		{ BYTES("\xff\xfex\0\r\0\n\0y\0\n\0") },
		{ BYTES("\xfe\xff\0x\0\r\0\n\0y\0\n") },
		{ BYTES("x\0\n\0y\0\n\0") },
		{ BYTES("\0x\0\n\0y\0\n") },
		{ BYTES("\xff\xfe\0\0x\0\0\0\n\0\0\0y\0\0\0\n\0\0\0") },
		{ BYTES("\0\0\xfe\xff\0\0\0x\0\0\0\n\0\0\0y\0\0\0\n") },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *text = decode(cases[i].data, cases[i].size);
		EXPECT(strcmp(text, "x\ny\n") == 0, "case %zu gives '%s'", i, text);
	}
}

TEST(text_may_be_empty_or_grow)
{
	ck_assert_str_eq(decode(BYTES("")), "");
	ck_assert_str_eq(decode(BYTES(BOM)), "");
	ck_assert_str_eq(decode(BYTES("\xff\xfe")), "");
	ck_assert_str_eq(decode(BYTES("\xff\xfe\xac\x20\xac\x20")), "\u20ac\u20ac");
	ck_assert_str_eq(decode(BYTES("\xff\xfe\x3d\xd8\x25\xdd")), "\U0001f525");
}

TEST(what_is_not_text_is_an_error)
{
	EXPECT_CONTAINS(decode(BYTES("one\ntwo\0")), "saved.txt:2: a NUL");
	EXPECT_CONTAINS(decode(BYTES("\x1f\x8b\x08")), "compressed");
	EXPECT_CONTAINS(decode(BYTES("\xff\xfex\0y")), "not valid UTF-16LE");
	EXPECT_CONTAINS(decode(BYTES("\xff\xfe\x3d\xd8x\0")), "not valid UTF-16LE");
	EXPECT_CONTAINS(decode(test_repeat("x", (1 << 20) + 1), (1 << 20) + 1), "limit of 1 MiB");
}
