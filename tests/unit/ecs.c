// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/ecs.h"

#include "tests/unit/support.h"

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

TEST(options_on_the_wire)
{
	static const struct {
		const uint8_t *data;
		size_t size;
		const char *subnet;
	} cases[] = {
		{ BYTES("\0\1\x18\0\xc0\0\2"), "192.0.2.0/24" },
		{ BYTES("\0\1\x19\0\xc0\0\2\x80"), "192.0.2.128/25" },
		{ BYTES("\0\1\0\0"), "0.0.0.0/0" },
		{ BYTES("\0\2\x48\0\x20\1\x0d\xb8\0\0\0\0\xff"), "2001:db8:0:0:ff00::/72" },
		{ BYTES("\0\2\x78\0\0\0\0\0\0\0\0\0\0\0\xff\xff\xc0\0\2"), "192.0.2.0/24" },
		{ BYTES(""), "malformed" },
		{ BYTES("\0\1\0"), "malformed" },
		{ BYTES("\0\3\x08\0\x0b"), "malformed" },
		{ BYTES("\0\1\x18\0\xc0\0"), "malformed" },
		{ BYTES("\0\1\x18\0\xc0\0\2\0"), "malformed" },
		{ BYTES("\0\1\x17\0\xc0\0\3"), "malformed" },
		{ BYTES("\0\1\x21\0\xc0\0\2\0\0"), "malformed" },
		{ BYTES("\0\2\x88\0\x20\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"), "malformed" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		qfw_net_t subnet;
		qfw_addr_text_t got = { "malformed" };
		if (qfw_ecs_parse(cases[i].data, cases[i].size, &subnet)) {
			got = qfw_net_text(subnet);
		}
		EXPECT(strcmp(got.text, cases[i].subnet) == 0, "case %zu is %s", i, got.text);
	}
}

static void expect_plausible(const char *const *subnets, bool from_public, bool from_private)
{
	static const char *const sources[] = { "203.0.113.1", "2001:db8::1", "10.0.0.1",
		                               "fd00::1" };
	for (; *subnets != NULL; subnets++) {
		for (size_t i = 0; i < QFW_COUNT(sources); i++) {
			EXPECT(qfw_ecs_plausible(test_net(*subnets), test_addr(sources[i])) ==
			               (i < 2 ? from_public : from_private),
			       "%s from %s", *subnets, sources[i]);
		}
	}
}

TEST(public_subnets_are_plausible)
{
	static const char *const subnets[] = {
		"11.0.0.0/8",       "192.0.2.0/24",  "198.51.100.7/32", "203.0.113.0/24",
		"172.15.255.0/24",  "172.32.0.0/24", "100.63.255.0/24", "100.128.0.0/24",
		"223.255.255.0/24", "2a00::/16",     "2001:db8::/56",   NULL
	};
	expect_plausible(subnets, true, true);
}

TEST(private_subnets_need_a_private_source)
{
	static const char *const subnets[] = {
		"10.0.0.0/8",     "172.16.0.0/24", "172.31.255.0/24",
		"192.168.1.0/24", "100.64.0.0/24", "100.127.255.0/24",
		"fc00::/48",      "fdff::/16",     NULL
	};
	expect_plausible(subnets, false, true);
}

TEST(short_and_special_subnets_are_never_plausible)
{
	static const char *const subnets[] = { "0.0.0.0/0",
		                               "8.0.0.0/7",
		                               "0.0.0.0/32",
		                               "127.0.0.1/32",
		                               "169.254.1.0/24",
		                               "224.0.0.0/24",
		                               "240.0.0.0/8",
		                               "255.255.255.255/32",
		                               "198.18.0.0/24",
		                               "::/0",
		                               "2a00::/15",
		                               "::/128",
		                               "::1/128",
		                               "fe80::/64",
		                               "ff02::/16",
		                               "4000::/32",
		                               NULL };
	expect_plausible(subnets, false, false);
}
