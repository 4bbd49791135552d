// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/ecs.h"

#include <libknot/wire.h>

#define HEADER_SIZE 4
#define FAMILY_V4 1
#define FAMILY_V6 2
#define SHORTEST_V4 8U
#define SHORTEST_V6 16U

typedef enum { SPACE_PUBLIC, SPACE_PRIVATE, SPACE_RESERVED } space_t;

/*! A special network, by the first 64 bits of an IPv6 address or all of an IPv4 one. */
typedef struct {
	uint64_t prefix;
	unsigned length;
	space_t space;
} special_t;

#define V4(a, b, c) ((uint64_t)(a) << 56 | (uint64_t)(b) << 48 | (uint64_t)(c) << 40)
#define V6(a, b) ((uint64_t)(a) << 48 | (uint64_t)(b) << 32)

/*! The first match counts. The documentation ranges are left public on purpose. */
static const special_t special_v4[] = {
	{ V4(0, 0, 0), 8, SPACE_RESERVED },      { V4(10, 0, 0), 8, SPACE_PRIVATE },
	{ V4(100, 64, 0), 10, SPACE_PRIVATE },   { V4(127, 0, 0), 8, SPACE_RESERVED },
	{ V4(169, 254, 0), 16, SPACE_RESERVED }, { V4(172, 16, 0), 12, SPACE_PRIVATE },
	{ V4(192, 0, 0), 24, SPACE_RESERVED },   { V4(192, 88, 99), 24, SPACE_RESERVED },
	{ V4(192, 168, 0), 16, SPACE_PRIVATE },  { V4(198, 18, 0), 15, SPACE_RESERVED },
	{ V4(224, 0, 0), 3, SPACE_RESERVED },
};

static const special_t special_v6[] = {
	{ V6(0x2001, 0x2), 48, SPACE_RESERVED },  { V6(0x2001, 0x10), 28, SPACE_RESERVED },
	{ V6(0x2001, 0x20), 28, SPACE_RESERVED }, { V6(0x2000, 0), 3, SPACE_PUBLIC },
	{ V6(0xfc00, 0), 7, SPACE_PRIVATE },
};

QFW_INLINE space_t find_space(const special_t *table, size_t count, uint64_t prefix,
                              unsigned length, space_t otherwise)
{
#pragma GCC unroll 16
	for (size_t i = 0; i < count; i++) {
		if ((prefix ^ table[i].prefix) >> (64 - table[i].length) == 0 &&
		    length >= table[i].length) {
			return table[i].space;
		}
	}
	return otherwise;
}

static space_t space_of(qfw_net_t net)
{
	if (qfw_addr_is_v4(net.addr)) {
		return find_space(special_v4, QFW_COUNT(special_v4), net.addr.low << 32,
		                  net.length - QFW_V4_OFFSET, SPACE_PUBLIC);
	}
	return find_space(special_v6, QFW_COUNT(special_v6), net.addr.high, net.length,
	                  SPACE_RESERVED);
}

bool qfw_ecs_parse(const uint8_t *data, size_t size, qfw_net_t *subnet)
{
	if (size < HEADER_SIZE) {
		return false;
	}
	uint16_t family = knot_wire_read_u16(data);
	unsigned bits = data[2];
	unsigned width = family == FAMILY_V4 ? 32 : QFW_ADDR_BITS;
	if ((family != FAMILY_V4 && family != FAMILY_V6) || bits > width ||
	    size - HEADER_SIZE != (bits + 7) / 8) {
		return false;
	}
	uint64_t words[2] = { 0, 0 };
	for (size_t i = 0; i < size - HEADER_SIZE; i++) {
		words[i / 8] |= (uint64_t)data[HEADER_SIZE + i] << (56 - i % 8 * 8);
	}
	subnet->addr = family == FAMILY_V4 ? qfw_addr_v4((uint32_t)(words[0] >> 32)) :
	                                     (qfw_addr_t){ words[0], words[1] };
	subnet->length = QFW_ADDR_BITS - width + bits;
	return qfw_addr_equal(subnet->addr, qfw_net_range(*subnet).first);
}

bool qfw_ecs_plausible(qfw_net_t subnet, qfw_addr_t source)
{
	if (subnet.length <
	    (qfw_addr_is_v4(subnet.addr) ? QFW_V4_OFFSET + SHORTEST_V4 : SHORTEST_V6)) {
		return false;
	}
	space_t space = space_of(subnet);
	return space == SPACE_PUBLIC ||
	       (space == SPACE_PRIVATE &&
	        space_of((qfw_net_t){ source, QFW_ADDR_BITS }) != SPACE_PUBLIC);
}
