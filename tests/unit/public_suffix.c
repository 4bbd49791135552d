// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/dns/public_suffix.h"

#include "tests/unit/support.h"

static void expect_public(const char *const *names, bool is_public)
{
	for (; *names != NULL; names++) {
		EXPECT(qfw_name_is_public_suffix(test_name(*names)) == is_public, "%s", *names);
	}
}

TEST(the_suffixes_of_registries_and_hosters_are_public)
{
	static const char *const names[] = { ".",        "com",           "uk",
		                             "co.uk",    "github.io",     "anything.ck",
		                             "xn--p1ai", "xn--55qx5d.cn", "unlisted",
		                             NULL };
	expect_public(names, true);
}

TEST(a_name_with_one_owner_is_not)
{
	static const char *const names[] = { "example.com", "example.co.uk", "a.github.io",
		                             "www.ck",      "a.unlisted",    "co.uk.example.com",
		                             NULL };
	expect_public(names, false);
}

TEST(odd_bytes_do_not_make_a_suffix)
{
	static const char *const names[] = { "co\\000.uk", "co.uk\\000.com", "github\\.io.com",
		                             "\\255.com", NULL };
	expect_public(names, false);
	const char *label = test_repeat("\\255", 61);
	ck_assert(!qfw_name_is_public_suffix(
		test_name(test_format("%s.%s.%s.%s.co.uk", label, label, label, label))));
}
