// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/list.h"
#include "lib/list/reading.h"
#include "tests/unit/support.h"

/*! Returns the set as "first-last ...", or the error. */
static const char *read_list(const char *text)
{
	const char *path = test_write_text("list.txt", text);
	qfw_error_t *err = test_alloc(sizeof(*err));
	const qfw_list_t *list = qfw_list_load(test_holder(), QFW_LIST_SET, &(qfw_array_t){ 0 },
	                                       &(qfw_list_file_t){ .path = path }, 1, err);
	if (list == NULL) {
		return err->text;
	}
	const char *out = "";
	qfw_addr_t starts[] = { qfw_addr_v4(0), test_addr("2000::") };
	qfw_addr_t ends[] = { qfw_addr_v4(UINT32_MAX), test_addr("3fff::") };
	for (size_t i = 0; i < QFW_COUNT(starts); i++) {
		for (qfw_net_t net = { starts[i], 0 }; qfw_addr_less(net.addr, ends[i]);) {
			if (qfw_map_get_net(list->set, net.addr, &net.length)) {
				out = test_format("%s%s%s", out, *out ? " " : "",
				                  qfw_net_text(net).text);
			}
			net.addr = qfw_net_range(net).last;
			net.addr = qfw_addr_less(net.addr, ends[i]) ? qfw_addr_next(net.addr) :
			                                              net.addr;
		}
	}
	return out;
}

TEST(every_published_format_is_read)
{
	static const char *const cases[][2] = {
		{ "; DROP List\n; Expires: 1\n192.0.2.0/24 ; SBL000001\n", "192.0.2.0/24" },
		{ "{\"cidr\":\"192.0.2.0/24\",\"sblid\":\"SBL1\"}\n{\"cidr\":\"2001:db8::/32\"}\n"
		  "{\"type\":\"metadata\",\"records\":2}\n",
		  "192.0.2.0/24 2001:db8::/32" },
		{ "#\n# level1\n\n  192.0.2.77/25 # why\n198.51.100.1",
		  "192.0.2.0/25 198.51.100.1/32" },
		{ "192.0.2.1\t9\n192.0.2.4\t3\n", "192.0.2.1/32 192.0.2.4/32" },
		{ "# IPsum Threat Intelligence Feed\n192.0.2.0\t24\n", "192.0.2.0/32" },
		{ "# DShield\nStart\tEnd\tNetmask\tAttacks\tName\tCountry\temail\n"
		  "192.0.2.0\t192.0.2.255\t24\t99\tA; B #1\tUS\ta@example.com\n",
		  "192.0.2.0/24" },
		{ "192.000.002.000\t192.000.002.255\t24\t99\n", "192.0.2.0/24" },
		{ "Start End\n192.0.2.1 192.0.2.3\n", "192.0.2.1/32 192.0.2.2/31" },
		{ "192.0.2.0 - 192.0.2.3\n192.0.2.8-192.0.2.9", "192.0.2.0/30 192.0.2.8/31" },
		{ "{\n\"syncToken\": \"1\",\n\"prefixes\": [{\"ip_prefix\": \"192.0.2.0/24\"}],\n"
		  "\"ipv6_prefixes\": [{\"ipv6_prefix\": \"2001:db8::/32\"}]}",
		  "192.0.2.0/24 2001:db8::/32" },
		{ "{\"prefixes\": [{\"ipv4Prefix\": \"192.0.2.0/24\"}, {\"ipv6Prefix\": \"2001:db8::/32\"}]}",
		  "192.0.2.0/24 2001:db8::/32" },
		{ "[\"192.0.2.0/24\"]", "192.0.2.0/24" },
		{ "\xef\xbb\xbf# caf\xe9\r\n192.0.2.1\r\n\xef\xbb\xbf"
		  "192.0.2.3\r\n",
		  "192.0.2.1/32 192.0.2.3/32" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		ck_assert_str_eq(read_list(cases[i][0]), cases[i][1]);
	}
}

TEST(a_doubtful_line_is_an_error_with_its_place)
{
	static const char *const cases[][2] = {
		{ "192.0.2.0 192.0.2.255", "could be two addresses" },
		{ "192.0.2.0 255.255.255.0", "netmask" },
		{ "192.0.2.0\t192.0.2.255\t25", "disagree" },
		{ "192.0.2.0\t24", "a network, or an address and a count" },
		{ "192.0.2.0\t256", "a network, or an address and a count" },
		{ "192.0.2.77 24", "a network, or an address and a count" },
		{ "192.0.2.0;192.0.2.255", "two columns" },
		{ "192.0.2.0;24;x", "two columns" },
		{ "192.0.2.1,192.0.2.2", "'column: [1, 2]'" },
		{ "192.0.2.010", "octal" },
		{ "192.0.2", "not an address" },
		{ "192.0.2.0/33", "prefix length" },
		{ "192.0.2.1-9", "end of the range" },
		{ "!192.0.2.1", "opposite sense" },
		{ "0.0.0.0 ads.example", "a hosts file" },
		{ "Start\tEnd", "not an address" },
		{ "<!DOCTYPE html>", "HTML" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *error =
			read_list(test_format("# List\n198.51.100.1\n%s\n", cases[i][0]));
		EXPECT_CONTAINS(error, "list.txt:3: ");
		EXPECT_CONTAINS(error, cases[i][1]);
	}
}

TEST(what_follows_an_entry_is_not_lost)
{
	static const char *const lines[] = {
		"192.0.2.0;office;192.0.2.255",
		"192.0.2.0 ; head office ; NL ; 192.0.2.255",
		"192.0.2.0;;\"192.0.2.255\"",
		"192.0.2.0;room #3;192.000.002.255",
		"192.0.2.0;192.0.2.255 head office",
		"192.0.2.0;office;255.255.255.0",
		"2001:db8::;office;2001:db8::ffff",
		"192.0.2.0;256;NL",
		"192.0.2.0;NL;768",
		"192.0.2.0;NL;1,024",
		"192.0.2.0;\"256\";NL",
		"192.0.2.0 ; 256 addresses ; NL",
		"192.0.2.0;NL;24",
		"192.0.2.7;/24",
		"2001:db8::;NL;48",
		"192.0.2.0/24 ; 198.51.100.0/24 ;",
		"192.0.2.0/24 ; 198.51.100.0/24 # both",
		"192.0.2.0/24 ; 198.51.100.0/24, 203.0.113.0/24",
		"192.0.2.0/24 ; 198.51.100.1 - 198.51.100.9",
		"192.0.2.0/24; localhost; 198.51.100.0/24;",
		"192.0.2.0/24; key transfer; 2001:db8::/32; };",
		"192.0.2.0/24; { 198.51.100/24; };",
		"192.0.2.0/24; !192.0.2.7;",
		"192.0.2.0/24; deny 198.51.100.0/24;",
		"192.0.2.0/24 1; 192.0.2.7 0;",
		"192.0.2.0/24 0;",
		"192.0.2.0/24\t0",
		"192.0.2.1-192.0.2.9 0;",
		"192.0.2.7\t0;",
		"198.51.100.0\t768",
		"198.51.100.0\t1000",
		"198.51.100.128\t96",
		"198.51.100.16\t16",
		"10.0.0.0\t50331648",
		"192.0.2.0 192.0.2.255 24 198.51.100.0 198.51.100.255 24",
		"192.0.2.0\t192.0.2.255\t24\tname\t198.51.100.0/24",
	};
	for (size_t i = 0; i < QFW_COUNT(lines); i++) {
		const char *result = read_list(lines[i]);
		EXPECT(strstr(result, "list.txt:1: ") && strstr(result, "' could be "),
		       "'%s' gives %s", lines[i], result);
	}
	EXPECT_CONTAINS(read_list("Start End\n192.0.2.1 192.0.2.3 192.0.2.8 192.0.2.9"),
	                "could be");
}

TEST(json_members_are_not_lost)
{
	static const char *const cases[][2] = {
		{ "{'cidr':'192.0.2.0','end':'192.0.2.255'}", "end" },
		{ "{'cidr':'192.0.2.0','count':768}", "count" },
		{ "{'cidr':'192.0.2.0','length':'24'}", "length" },
		{ "{'cidr':'192.0.2.0/24','except':['192.0.2.7']}", "except" },
		{ "{'type':'metadata','also':'192.0.2.1, 192.0.2.2'}", "also" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		char *json = test_format("%s", cases[i][0]);
		for (char *quote = json; (quote = strchr(quote, '\'')) != NULL;) {
			*quote = '"';
		}
		EXPECT_CONTAINS(read_list(json), test_format("'%s' could be", cases[i][1]));
	}
	ck_assert_str_eq(read_list("{\"prefixes\":[\"192.0.2.1\"],\"ip_prefix\":\"192.0.2.3\"}"),
	                 "192.0.2.1/32 192.0.2.3/32");
}

TEST(remarks_are_still_skipped)
{
	static const char *const cases[][2] = {
		{ "192.0.2.0/24;", "192.0.2.0/24" },
		{ "192.0.2.0/24 1;", "192.0.2.0/24" },
		{ "192.0.2.0/24\t64496", "192.0.2.0/24" },
		{ "192.0.2.0/24; # 198.51.100.0/24;", "192.0.2.0/24" },
		{ "192.0.2.0/24 # was; 198.51.100.0/24", "192.0.2.0/24" },
		{ "192.0.2.0/24 ; SBL1 ; was 198.51.100.0/24", "192.0.2.0/24" },
		{ "192.0.2.0/24 ; 198.51.100.7 reported it; see ticket 256", "192.0.2.0/24" },
		{ "192.0.2.0/24;NL;256;192.0.2.255;255.255.255.0", "192.0.2.0/24" },
		{ "; 198.51.100.0/24 ; SBL2\n192.0.2.0/24", "192.0.2.0/24" },
		{ "192.0.2.0\t192.0.2.255\t24\t768\tNET of 198.51.100.0/24", "192.0.2.0/24" },
		{ "192.0.2.0 ; 256 reports this week", "192.0.2.0/32" },
		{ "192.0.2.0;23.12.2026;12:30:45;20261223;1797830000", "192.0.2.0/32" },
		{ "192.0.2.0/32;NL;256", "192.0.2.0/32" },
		{ "192.0.2.0#4#2#Malicious Host#NL##51.0,9.0#3", "192.0.2.0/32" },
		{ "192.0.2.0\t8", "192.0.2.0/32" },
		{ "192.0.2.7\t768", "192.0.2.7/32" },
		{ "192.0.2.7;NL;64496;192.0.2.7.dsl.example", "192.0.2.7/32" },
		{ "{\"cidr\":\"192.0.2.0/24\",\"size\":256,\"gateway\":\"192.0.2.1\","
		  "\"note\":\"198.51.100.7 reported it\",\"at\":\"2026-12-23T12:30:45\"}",
		  "192.0.2.0/24" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		ck_assert_str_eq(read_list(cases[i][0]), cases[i][1]);
	}
}

TEST(wrong_json_is_an_error_with_its_place)
{
	static const char *const cases[][2] = {
		{ "{\"cidr\":\"192.0.2.0/24\"}\n{\"cidr\":\"192.0.2.0/44\"}", "prefix length" },
		{ "{\"cidr\":\"192.0.2.0/24\"}\n{\"cidr\":\"192.0", "not valid JSON" },
		{ "{\"cidr\":\"192.0.2.0/24\"}\n{\"asn\":64496}", "no address or network" },
		{ "\n{\"message\":\"rate limit exceeded\"}", "error message" },
		{ "{\"prefixes\":[\n{\"ip_prefix\":\"nope\"}]}", "prefixes[0]: 'nope'" },
		{ "\n{\"prefixes\":[{\"ip_prefix\":7}]}", "must be a string" },
		{ "\n{\"prefixes\":{}}", "no address or network" },
		{ "\n{\"cidr\":\"192.0.2.1\",\"cidr\":\"192.0.2.2\"}", "duplicate" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		const char *error = read_list(cases[i][0]);
		EXPECT_CONTAINS(error, "list.txt:2: ");
		EXPECT_CONTAINS(error, cases[i][1]);
	}
}

TEST(json_past_its_limits_is_refused)
{
	EXPECT_CONTAINS(read_list(test_repeat("[", 100000)), "depth");
	const char *blank = test_repeat(test_repeat(" ", 1 << 20), QFW_LIST_JSON_MAX_MIB);
	EXPECT_CONTAINS(read_list(test_format("[%s]", blank)), "limit of 32 MiB");
}

TEST(files_add_to_the_inline_list)
{
	test_write_text("a.txt", "192.0.2.1");
	test_write_text("b.txt", "192.0.2.2");
	test_firewall_t *firewall =
		test_firewall("{allow-sources-file: [a.txt, b.txt], allow-sources: 192.0.2.3}");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.1");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.2");
	EXPECT_VERDICT(firewall, "passed", .from = "192.0.2.3");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "192.0.2.4");
}

TEST(equal_lists_share_one_table_until_the_file_changes)
{
	test_write_text("a.txt", "192.0.2.1");
	const qfw_map_t *first = test_firewall("deny-sources-file: a.txt")->policy->deny;
	ck_assert_ptr_eq(test_firewall("deny-sources-file: a.txt")->policy->deny, first);
	test_write_text("a.txt", "192.0.2.2");
	EXPECT_VERDICT(test_firewall("deny-sources-file: a.txt"), "ip-denied", .from = "192.0.2.2");
}
