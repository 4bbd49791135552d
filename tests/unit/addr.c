// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

TEST(ranges_as_written)
{
	static const char *const cases[][3] = {
		{ "192.0.2.1", "192.0.2.1", "192.0.2.1" },
		{ "192.0.2.64/27", "192.0.2.64", "192.0.2.95" },
		{ "192.0.2.77/24", "192.0.2.0", "192.0.2.255" },
		{ "0.0.0.0/0", "0.0.0.0", "255.255.255.255" },
		{ "192.0.2.9 - 192.0.3.1", "192.0.2.9", "192.0.3.1" },
		{ "::ffff:192.0.2.0/120", "192.0.2.0", "192.0.2.255" },
		{ "2001:DB8::1/128", "2001:db8::1", "2001:db8::1" },
		{ "2001:db8::/65", "2001:db8::", "2001:db8::7fff:ffff:ffff:ffff" },
		{ "2001:db8::1-2001:db8::f", "2001:db8::1", "2001:db8::f" },
		{ "::/0", "::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		qfw_range_t range;
		qfw_error_t err;
		EXPECT(qfw_range_parse(cases[i][0], strlen(cases[i][0]), &range, &err), "%s",
		       err.text);
		qfw_addr_text_t first = qfw_addr_text(range.first),
				last = qfw_addr_text(range.last);
		ck_assert_str_eq(first.text, cases[i][1]);
		ck_assert_str_eq(last.text, cases[i][2]);
	}
}

TEST(bad_ranges_say_why)
{
	const char *const cases[][2] = {
		{ "", "not an address" },
		{ "192.0.2", "not an address" },
		{ "192.0.2.256", "not an address" },
		{ "fe80::1%eth0", "not an address" },
		{ test_repeat("1:", 500), "not an address" },
		{ "192.0.02.1", "leading zero" },
		{ "192.0.2.0/", "0 to 32" },
		{ "192.0.2.0/33", "0 to 32" },
		{ "192.0.2.0/-1", "0 to 32" },
		{ "192.0.2.0/18446744073709551640", "0 to 32" },
		{ "::/129", "0 to 128" },
		{ "::ffff:192.0.2.0/24", "96 to 128" },
		{ "192.0.2.9-192.0.2.8", "ends before" },
		{ "192.0.2.9-2001:db8::", "mixes" },
		{ "192.0.2.9-20", "end of the range" },
		{ "192.0.2.0/24 office", "after the entry: 'office'" },
		{ "192.0.2.0/24,NL", "after the entry: ',NL'" },
		{ "192.0.2.0/24 // office", "after the entry: '// office'" },
		{ "192.0.2.1 // office", "after the entry: '// office'" },
		{ "192.0.2.1 - face", "after the entry: '- face'" },
		{ "192.0.2.1 head-office/lab", "after the entry: 'head-office/lab'" },
		{ "192.0.2.1:53", "after the entry: ':53'" },
		{ "192.0.2.1 - 192.0.2.9 office", "after the entry: 'office'" },
		{ "2001:db8::/32 2001:db9::/32", "after the entry: '2001:db9::/32'" },
		{ "192.0.2.0/33 office", "0 to 32" },
		{ "192.0.2.9-192.0.2.8 office", "ends before" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		qfw_range_t range;
		qfw_error_t err;
		EXPECT(!qfw_range_parse(cases[i][0], strlen(cases[i][0]), &range, &err),
		       "accepted '%s'", cases[i][0]);
		EXPECT_CONTAINS(err.text, cases[i][1]);
	}
}

TEST(a_mapped_peer_is_its_ipv4_address)
{
	union {
		struct sockaddr_storage any;
		struct sockaddr_in in;
		struct sockaddr_in6 in6;
	} peers[] = {
		{ .in = { .sin_family = AF_INET,
		          .sin_port = htobe16(4242),
		          .sin_addr.s_addr = htobe32(0xc0000201) } },
		{ .in6 = { .sin6_family = AF_INET6,
		           .sin6_port = htobe16(4242),
		           .sin6_addr.s6_addr = { [10] = 0xff, 0xff, 192, 0, 2, 1 } } },
	};
	for (size_t i = 0; i < QFW_COUNT(peers); i++) {
		uint16_t port;
		qfw_addr_t addr = qfw_addr_from_socket(&peers[i].any, &port);
		ck_assert(qfw_addr_equal(addr, test_addr("192.0.2.1")));
		ck_assert_uint_eq(port, 4242);
	}
}
