// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/list_support.h"

#define A "192.0.2.0/24"
#define B "198.51.100.7"
#define C "2001:db8::/32"

#define EXPECT_ALL(cases) expect_all(cases, QFW_COUNT(cases))

/*! A result that starts with a line number and a colon is an error with those words. */
static void expect_all(const char *const cases[][2], size_t count)
{
	const char *wrong = "";
	for (size_t i = 0; i < count; i++) {
		const char *result = test_list_networks(cases[i][0], NULL);
		const char *wanted = cases[i][1];
		bool is_right = wanted[1] != ':' ?
		                        strcmp(result, wanted) == 0 :
		                        strncmp(result, test_format("list:%c: ", wanted[0]),
		                                strlen("list:1: ")) == 0 &&
		                                strstr(result, wanted + 2) != NULL;
		wrong = is_right ? wrong :
		                   test_format("%s\n%.60s => %.150s", wrong, cases[i][0], result);
	}
	EXPECT(wrong[0] == '\0', "%s", wrong);
}

TEST(json_has_networks_anywhere)
{
	static const char *const cases[][2] = {
		{ "{`asn`:64496,`subnets`:{`ipv4`:[`" A "`],`ipv6`:[`" C "`]}}", A " " C },
		{ "{`prefixes`:{`ipv4`:[`" A "`],`ipv6`:[]}}", A },
		{ "{`prefixes`:[`" A "`],`prefixes6`:[`" C "`]}", A " " C },
		{ "{`values`:[{`name`:`X`,`properties`:{`addressPrefixes`:[`" A "`]}}]}", A },
		{ "{`ssh_keys`:[`ssh-rsa AA`],`hooks`:[`" A "`],`domains`:{`a`:[`*.a.example`]}}",
		  A },
		{ "{`type`:`cidr`,`version`:20260101,`list`:[`" A "`,`" B "`]}", A " " B },
		{ "{`regions`:[{`region`:`a`,`cidrs`:[{`cidr`:`" A "`,`tags`:[`OCI`]}]}]}", A },
		{ "{`items`:[{`network`:`2001:db8::`,`mask_len`:32,`cidr`:`" C
		  "`,`mask`:`ffff:ffff::`}]}",
		  C },
		{ "[{`id`:1,`category`:`Allow`,`ips`:[`" A
		  "`],`tcpPorts`:`80,443`},{`urls`:[`a.example`]}]",
		  A },
		{ "{`result`:{`ipv4_cidrs`:[`" A "`]},`success`:true,`errors`:[]}", A },
		{ "[{`ipAddress`:`192.0.2.0`,`abuseConfidenceScore`:100}]", "192.0.2.0" },
		{ "[{`start`:`192.0.2.0`,`end`:`192.0.2.255`}]", A },
		{ "[{`network`:`192.0.2.0`,`prefixlen`:24}]", A },
		{ "[{`ipv4`:`" B "`,`ipv6`:`" C "`}]", C " " B },
		{ "{`" A "`:{`why`:`spam`}}", A },
		{ "{`" A "`:false}", "1:could be" },
		{ "{`a`:[`" A "`,\n`192.0.2.300`]}", "2:not an address" },
		{ "{`a`:[`" A "`,\n`nope`]}", "2:not an address" },
		{ "{`a`:[`" A "`],\n`b`:[`192.0.2/24`]}", "2:not an address" },
		{ "{`ipv6`:[`" C "`],\n`ipv4`:[`192.0.2`]}", "2:not an address" },
		{ "[{`ip`:`nope`},\n{`ip`:`" B "`}]", "2:other text" },
		{ "{`deny`:[`" A "`],\n`allow`:[`" B "`]}", "2:exceptions" },
		{ "[{`ip`:`" B "`,`action`:`allow`}]", "1:opposite" },
		{ "[{`ip`:`" B "`,`reporter`:`192.0.2.1`}]", "1:'column'" },
		{ "[[`192.0.2.0`,`192.0.2.255`]]", "1:two addresses or a range" },
		{ "{`error`:`quota`}", "1:error message" },
		{ "{`error`:`quota`,`client`:`" B "`}", "1:error message" },
		{ "{`prefixes`:[{`prefix`:`nope`}]}", "1:no address" },
		{ "{`a`:[`" A "`,", "1:not valid JSON" },
	};
	EXPECT_ALL(cases);
}

TEST(columns_need_no_option)
{
	static const char *const cases[][2] = {
		{ A ",NL,NL-NH,Amsterdam,\n" C ",,,,", A " " C },
		{ "`192.0.2.0`,`192.0.2.255`,`NL`", A },
		{ "10.0.0.1,10.0.0.9,DE\n192.0.2.0,192.0.2.255,NL", "10.0.0.1-10.0.0.9 " A },
		{ "192.0.2.0\t192.0.2.255\t64496\tNL\n10.0.0.1\t10.0.0.9\t0\tNone",
		  A " 10.0.0.1-10.0.0.9" },
		{ "first_ip;name;last_ip\n10.0.0.1;a;10.0.0.9", "10.0.0.1-10.0.0.9" },
		{ "Address,Netmask\n192.0.2.0,255.255.255.0", A },
		{ "ip,prefix_length\n192.0.2.0,24\nip,prefix_length\n2001:db8::,32", A " " C },
		{ "name,ip,port\n`a, ``b```,192.0.2.0,80", "192.0.2.0" },
		{ "64496 | Example, Inc | 192.0.2.16 | 2026-01-01 00:00:00 | dnsrd\nNA | A # B | " B
		  " | x | y",
		  "192.0.2.16 " B },
		{ "name  address\na  " A "\nb  " B, A " " B },
		{ "2026-01-01 " B " ssh\n2026-01-02 " A " ssh", B " " A },
		{ "2.3|arin|1|3|19700101|20260101|-0500\narin|*|ipv4|*|1|summary\n"
		  "arin|US|asn|64496|1|20100101|assigned|x\narin|US|ipv4|10.0.0.0|768|20100101|allocated|x\n"
		  "arin|US|ipv6|2001:db8::|32|20100101|allocated|x",
		  "10.0.0.0-10.0.2.255 " C },
		{ "arin|US|ipv4|255.255.255.0|257|20100101|allocated", "1:not a count" },
		{ "arin|US|ipv4|10.0.0.0|256|20100101|allocated\narin|US|ipv4|10.1.0.0|2",
		  "2:not a whole line" },
		{ "192.0.2.1," B ",ssh", "1:'column: [1, 2]'" },
		{ "192.0.2.0,24", "1:'column: 1'" },
		{ "ip,n\n192.0.2.0,256", "2:could be" },
		{ "192.0.2.0,192.0.2.255,NL\n10.0.0.0,,NL", "2:not the last address" },
		{ "192.0.2.0,192.0.2.300,NL", "1:could be" },
		{ A ",NL\n192.0.2.300,NL", "2:not an address" },
		{ "192.0.2/24,NL\n" A ",NL", "1:not an address" },
		{ "net,action\n" A ",allow", "2:opposite" },
		{ A ",`cut", "1:quote" },
	};
	EXPECT_ALL(cases);
	EXPECT_CONTAINS(test_list_networks(test_format(A "%s", test_repeat(",x", 256)), NULL),
	                "limit of 256 columns");
}

TEST(other_filters_give_their_sources)
{
	static const char *const cases[][2] = {
		{ "create bad hash:net family inet maxelem 65536\nadd bad " A "\nadd bad " B
		  " timeout 0 comment `not 10.0.0.1`\nadd bad6 " C,
		  A " " B " " C },
		{ "elements = { " A ", " B " }", A " " B },
		{ "table inet f {\n set bad {\n type ipv4_addr; flags interval\n auto-merge\n elements = { " A
		  ", # a\n " B " timeout 1h }\n }\n"
		  " chain in {\n type filter hook input priority 0; policy accept;\n ip saddr @bad counter drop\n }\n}",
		  A " " B },
		{ "define bad = {\n" A ",\n}\nadd element inet f bad { " B " }", A " " B },
		{ "deny " A "; deny " B "; # a\nDENY " C ";", A " " B " " C },
		{ "geo $bad {\n default 0;\n " A " 1;\n}", A },
		{ "*filter\n:INPUT ACCEPT [0:0]\n-A INPUT -s " A
		  " -m comment --comment `a b` -j DROP\nCOMMIT",
		  A },
		{ "/sbin/iptables -I INPUT 1 -s " A "," B " -j REJECT", A " " B },
		{ "Order Allow,Deny\nAllow from all\nDeny from " A " " B, A " " B },
		{ "<RequireAll>\nRequire all granted\nRequire not ip " A "\n</RequireAll>", A },
		{ "/ip firewall address-list\nadd list=bad address=" A
		  " comment=`a`\n:do { add address=" B " list=bad } on-error={}",
		  A " " B },
		{ "table <bad> persist { " A ", \\\n" B " }\nblock in quick from <bad> to any",
		  A " " B },
		{ "acl `bad` { " A "; " B "; };", A " " B },
		{ "A, Inc; #1:192.0.2.0-192.0.2.255\nb:10.0.0.1-10.0.0.9", A " 10.0.0.1-10.0.0.9" },
		{ "add bad " A "\nadd bad " B " nomatch", "2:opposite" },
		{ "deny " A ";\nallow " B ";", "2:opposite" },
		{ "deny " A "; allow " B ";", "1:opposite" },
		{ "allow all;\ndeny " A ";", "1:opposite" },
		{ "-A INPUT -s " A " -j ACCEPT", "1:opposite" },
		{ "-A INPUT ! -s " A " -j DROP", "1:opposite" },
		{ "ip saddr != " A " drop", "1:opposite" },
		{ "ip saddr { " A ", " B ", " C " } accept", "1:opposite" },
		{ "table <a> { " A ",\n!192.0.2.7 }", "2:opposite" },
		{ "deny " A ";\ndeny all;", "2:nor a statement" },
		{ "-A INPUT -d " A " -j DROP", "1:nor a statement" },
		{ "-A INPUT -s " A " -p tcp --dport 22 -j DROP", "1:nor a statement" },
		{ "add address=" A " list=a disabled=yes", "1:nor a statement" },
		{ "Require ip " A, "1:nor a statement" },
		{ "del bad " A, "1:nor a statement" },
		{ "add bad " A "\nadd good " B, "2:{set: NAME}" },
		{ "Deny from 192.0.2", "1:not an address" },
		{ "elements = { " A ",\n192.0.2.300 }", "2:not an address" },
		{ "\nelements = { " A ",\n" B, "2:cut off" },
	};
	EXPECT_ALL(cases);
}

TEST(typed_files_are_read_as_meant)
{
	static const char *const cases[][2] = {
		{ A " office\n" B " Bob's, upstairs # 10.0.0.1", A " " B },
		{ "! a\n// b\n" A " // was 10.0.0.0/8\n" B " ! c", A " " B },
		{ "Bad networks\n============\n" A "\n" B " lab", A " " B },
		{ "`" A "`,\n'" B "',\n`" C "`", A " " B " " C },
		{ A ", " C, A " " C },
		{ "[2001:db8::1]\n[2001:db8::]/32", "2001:db8::1 " C },
		{ "10.0.0.1 - 10.0.0.9 lab\n" B " - printer", "10.0.0.1-10.0.0.9 " B },
		{ "Too many requests", "1:not an address" },
		{ "Too many requests\n" A, "1:not an address" },
		{ "Please log in", "1:no entry follows" },
		{ "Your address " B " is banned", "1:not an address" },
		{ "Your address: " B, "1:not an address" },
		{ "192.0.2.300\n" A, "1:not an address" },
		{ "l92.0.2.1\n" A, "1:not an address" },
		{ "2001:db8:::1\n" A, "1:not an address" },
		{ "ns.example\n" A, "1:not an address" },
		{ A "\nExceptions\n" B, "2:not an address" },
		{ "! " B, "1:opposite" },
		{ "allow from " A ", " B, "1:opposite" },
		{ "from " A ", " B, "1:could be" },
		{ B ", do not block", "1:opposite" },
		{ "192.0.2.0\tto 192.0.2.255", "1:could be" },
		{ "0.0.0.0\ta.example", "1:hosts file" },
		{ "0.0.0.0\ta.example\tb.example", "1:hosts file" },
		{ "Too many requests, " B ", wait", "1:not an address" },
		{ A " except 192.0.2.7", "1:opposite" },
		{ "192.0.2.0 to 192.0.2.255", "1:could be" },
		{ "192.0.2.0 24 office", "1:could be" },
		{ "192.0.2.0 /24 office", "1:could be" },
		{ "192.0.2.1 - 9", "1:could be" },
	};
	EXPECT_ALL(cases);
}

TEST(a_search_gives_the_line)
{
	static const char *const texts[] = {
		"{`note`:`a \\` b`,`x`:[\n`" A "`,\n`" B "`]}",
		"name,ip\na," A "\nb," B,
		"elements = {\n" A ",\n" B " }",
		"Title\n" A " a\n" B " b",
		"#\narin|US|asn|1|1|20100101|assigned\narin|US|ipv4|198.51.100.0|9|20100101|assigned",
	};
	for (size_t i = 0; i < QFW_COUNT(texts); i++) {
		ck_assert_uint_eq(test_list_line(texts[i], NULL, B), 3);
	}
}
