// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/list_support.h"

TEST(names_are_read_from_every_format)
{
	static const char *const cases[][3] = {
		{ "\xef\xbb\xbf# a\r\n A.Example. # b\r\n_x.b.example#c\r\n! d\r\nzip", NULL,
		  "a.example _x.b.example zip" },
		{ "*.a.example\n.b.example\n.host", NULL, "a.example b.example host" },
		{ "127.0.0.1 localhost localhost.localdomain local\n255.255.255.255 broadcasthost\n"
		  "fe80::1%lo0 localhost\nff02::1 ip6-allnodes\n0.0.0.0 0.0.0.0\n0.0.0.0\ta.example b.example # c",
		  NULL, "a.example b.example" },
		{ "[Adblock Plus 2.0]\n! a\n||a.example^\n||b.example^$important", NULL,
		  "a.example b.example" },
		{ "address=/a.example/b.example/#\nlocal=/c.example/\naddress=/d.example/::", NULL,
		  "a.example b.example c.example d.example" },
		{ "Bad names\na.example phishing\n`b.example`,", NULL, "a.example b.example" },
		{ "domain\na.example", NULL, "a.example" },
		{ "rank,domain\n1,a.example", NULL, "a.example" },
		{ "name,ns,kind\na.example,ns.example,x\nb.example,ns.example,y",
		  "column: name, where: {kind: Y}", "b.example" },
		{ "[`a.example`, `zip`]", NULL, "a.example zip" },
		{ "{`list`:[`a.example`],`matching_attributes`:[`domain`],`by`:`b.example`}", NULL,
		  "a.example" },
		{ "[{`domain`:`a.example`}]", NULL, "a.example" },
		{ "[{`id`:1,`urls`:[`*.a.example`]},{`id`:2,`urls`:[`b.example`]}]",
		  "column: urls, where: {id: 1}", "a.example" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		ck_assert_str_eq(test_list_names(cases[i][0], cases[i][1]), cases[i][2]);
	}
}

TEST(a_wrong_name_is_an_error_with_its_place)
{
	static const char *const cases[][2] = {
		{ ".", "root" },
		{ "*", "root" },
		{ "*.", "root" },
		{ "https://a.example/", "URL" },
		{ "a.example/b", "URL" },
		{ "192.0.2.1", "IP address" },
		{ "2001:db8::1", "IP address" },
		{ "192.0.2.0/24", "IP address" },
		{ "a.*.example", "wildcard" },
		{ "*a.example", "wildcard" },
		{ "b\xc3\xbc.example", "xn--" },
		{ "a..example", "label" },
		{ "@@||a.example^", "opposite" },
		{ "server=/a.example/192.0.2.1", "opposite" },
		{ "a.example allow", "opposite" },
		{ "a.example CNAME rpz-passthru.", "opposite" },
		{ "||a.example^$third-party", "whole name" },
		{ "a.example##.ad", "not a domain name" },
		{ "address=/#/", "not a domain name" },
		{ "0.0.0.0 a.example free app", "could be" },
		{ "a.example b.example", "'column: 1'" },
		{ "Too many requests", "not a domain name" },
		{ "<html>", "HTML" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		for (size_t line = 1; line <= 2; line++) {
			const char *error = test_list_names(
				test_format("%s%s\nz.example", line == 2 ? "y.example\n" : "",
			                    cases[i][0]),
				NULL);
			EXPECT_CONTAINS(error, test_format("list:%zu: ", line));
			EXPECT_CONTAINS(error, cases[i][1]);
		}
	}
	EXPECT_CONTAINS(test_list_names("Forbidden", NULL), "could be");
	EXPECT_CONTAINS(test_list_names("{`error`:`quota`}", NULL), "error message");
	EXPECT_CONTAINS(test_list_names("{`a`:[`a.example`],`b`:[`b.example`]}", NULL), "'column'");
}

TEST(names_may_be_as_long_as_the_dns_allows)
{
	const char *label = test_repeat("a", 63);
	const char *longest = test_format("%s.%s.%s.%s", label, label, label, label + 2);
	ck_assert_str_eq(test_list_names(longest, NULL), longest);
	EXPECT_CONTAINS(test_list_names(test_format("%sa", longest), NULL), "too long");
	EXPECT_CONTAINS(test_list_names(test_format("%sa.example", label), NULL), "63");
}
