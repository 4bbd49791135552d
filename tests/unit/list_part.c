// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/list_support.h"

#define A "192.0.2.0/24"
#define B "198.51.100.7"

static const char aws[] = "{`prefixes`:[\n{`ip_prefix`:`" A "`,`region`:`a`,`service`:`AMAZON`},\n"
			  "{`ip_prefix`:`" A "`,`region`:`a`,`service`:`ROUTE53`},\n"
			  "{`ip_prefix`:`" B "`,`region`:`b`,`service`:`ROUTE53`}]}";
static const char azure[] =
	"{`values`:[{`properties`:{`region`:`a`,`list`:[`" A "`]},`name`:`X`},"
	"{`name`:`Y`,`id`:7,`properties`:{`region`:[`b`,`c`],`list`:[`" B "`]}}]}";
static const char github[] = "{`hooks`:[`" A "`],`web`:{`v4`:[`" B "`]},`ssh_keys`:[`ssh-rsa AA`]}";
static const char delegated[] = "2|ripencc|1|2|19830705|20260101|+0100\n"
				"ripencc|NL|ipv4|192.0.2.0|256|20100101|allocated\n"
				"ripencc|DE|ipv4|" B "|1|20100101|assigned\n";
static const char csv[] = "Source,Target,Kind\n" B ",10.0.0.1,ssh\n10.0.0.2,10.0.0.3,`dns`\n";

TEST(a_part_takes_what_it_names)
{
	static const char *const cases[][3] = {
		{ aws, "column: ip_prefix, where: {service: route53, region: [a, c]}", A },
		{ aws, "where: {Service: ROUTE53}", A " " B },
		{ azure, "where: {name: X}", A },
		{ azure, "where: {region: c, id: 7}", B },
		{ github, "column: hooks", A },
		{ github, "column: [hooks, web]", A " " B },
		{ "{`allow`:[`" A "`],`deny`:[`" B "`]}", "column: allow", A },
		{ "[{`ip`:`" B "`,`by`:`10.0.0.1`},{`ip`:null}]", "column: ip", B },
		{ "[{`from`:`192.0.2.0`,`to`:`192.0.2.255`}]", "column: [from, to]", A },
		{ "{`t`:`url`,`v`:`x`}\n{`t`:`ip`,`v`:`" B "`}", "column: v, where: {t: ip}", B },
		{ delegated, "where: {2: NL}", A },
		{ delegated, "column: 4, where: {country: nl, status: allocated}", A },
		{ A ",NL,,,\n" B ",DE,,Berlin,", "where: {city: berlin}", B },
		{ "192.0.2.0,192.0.2.255,NL\n10.0.0.1,10.0.0.2,DE", "where: {country: NL}", A },
		{ csv, "column: source, where: {kind: SSH}", B },
		{ csv, "column: 2", "10.0.0.1 10.0.0.3" },
		{ csv, "column: [1, target], where: {3: dns}", "10.0.0.2/31" },
		{ "# ip,kind\n" A ",a\n" B ",b", "where: {kind: b}", B },
		{ "192.0.2.0 24", "column: [1, 2]", A },
		{ "192.0.2.0 24", "column: 1", "192.0.2.0" },
		{ "192.0.2.0 255.255.255.0 # a", "column: [1, 2]", A },
		{ "192.0.2.0;office;192.0.2.255", "column: [1, 3]", A },
		{ A ",allow\n" B ",deny", "where: {2: allow}", A },
		{ "add bad " A "\nadd good " B, "where: {set: good}", B },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		ck_assert_str_eq(test_list_networks(cases[i][0], cases[i][1]), cases[i][2]);
	}
}

TEST(a_part_that_the_file_lacks_is_an_error)
{
	static const char *const cases[][3] = {
		{ aws, "column: prefix",
		  "list: the file has no member 'prefix'; it has 'prefixes', 'ip_prefix', 'region'" },
		{ aws, "where: {zone: a}", "no member 'zone'" },
		{ aws, "where: {service: ROUTE35}", "list: 'where' matches no entry" },
		{ github, "column: ssh_keys", "not an address" },
		{ csv, "column: ip", "no column 'ip'; it has 'Source', 'Target', 'Kind'" },
		{ csv, "column: 1, where: {4: a}", "no column '4'" },
		{ csv, "column: [1, 2, 3]", "or two" },
		{ csv, "column: kind", "list:2: 'ssh': not an address" },
		{ A " a", "column: 3", "columns 1 to 2" },
		{ delegated, "where: {land: NL}", "'registry', 'country'" },
		{ delegated, "where: {country: FR}", "matches no entry" },
		{ "allow " A ";", "column: 2", "list:1: " },
		{ "add bad " A, "column: 3", "has no columns" },
		{ "<html>", "column: 1", "HTML" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		EXPECT_CONTAINS(test_list_networks(cases[i][0], cases[i][1]), cases[i][2]);
	}
}

TEST(a_wrong_part_shows_without_a_file)
{
	static const char *const parts[] = {
		"column: 0",          "column: -1",    "column: 257",    "column: []",
		"column: {a: b}",     "column: [[1]]", "column: [a, A]", "column: ",
		"where: NL",          "where: {}",     "where: {a: []}", "where: {a: }",
		"where: {a: {b: c}}", "where: {0: a}",
	};
	for (size_t i = 0; i < QFW_COUNT(parts); i++) {
		qfw_list_part_t part = test_list_part(parts[i]);
		qfw_error_t err;
		EXPECT(!qfw_list_part_check(&part, &err), "%s is accepted", parts[i]);
		EXPECT_CONTAINS(err.text, "policy.yaml:1: ");
	}
}

TEST(a_search_keeps_to_the_part)
{
	ck_assert_uint_eq(test_list_line(aws, "where: {service: ROUTE53}", "192.0.2.1"), 3);
	ck_assert_uint_eq(test_list_line(delegated, "where: {2: NL}", B), 0);
}
