// SPDX-License-Identifier: GPL-3.0-or-later

/*! The EDNS Client Subnet option (RFC 7871), for the module and the XDP program alike. */

#pragma once

#include "lib/net/prefix.h"

#define QFW_ECS_LENGTH_OFFSET 2
#define QFW_ECS_SCOPE_OFFSET 3
#define QFW_ECS_HEADER_SIZE 4
#define QFW_ECS_FAMILY_V4 1
#define QFW_ECS_FAMILY_V6 2
#define QFW_ECS_SHORTEST_V4 8U
#define QFW_ECS_SHORTEST_V6 16U

typedef enum { QFW_SPACE_PUBLIC, QFW_SPACE_PRIVATE, QFW_SPACE_RESERVED } qfw_space_t;

/*! A special network, by the first 64 bits of an IPv6 address or all of an IPv4 one. */
typedef struct {
	uint64_t prefix;
	unsigned length;
	qfw_space_t space;
} qfw_special_t;

#define QFW_ECS_V4(a, b, c) ((uint64_t)(a) << 56 | (uint64_t)(b) << 48 | (uint64_t)(c) << 40)
#define QFW_ECS_V6(a, b) ((uint64_t)(a) << 48 | (uint64_t)(b) << 32)

/*! The first match counts. The documentation ranges are left public on purpose. */
static const qfw_special_t qfw_special_v4[] = {
	{ QFW_ECS_V4(0, 0, 0), 8, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(10, 0, 0), 8, QFW_SPACE_PRIVATE },
	{ QFW_ECS_V4(100, 64, 0), 10, QFW_SPACE_PRIVATE },
	{ QFW_ECS_V4(127, 0, 0), 8, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(169, 254, 0), 16, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(172, 16, 0), 12, QFW_SPACE_PRIVATE },
	{ QFW_ECS_V4(192, 0, 0), 24, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(192, 88, 99), 24, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(192, 168, 0), 16, QFW_SPACE_PRIVATE },
	{ QFW_ECS_V4(198, 18, 0), 15, QFW_SPACE_RESERVED },
	{ QFW_ECS_V4(224, 0, 0), 3, QFW_SPACE_RESERVED },
};

static const qfw_special_t qfw_special_v6[] = {
	{ QFW_ECS_V6(0x2001, 0x2), 48, QFW_SPACE_RESERVED },
	{ QFW_ECS_V6(0x2001, 0x10), 28, QFW_SPACE_RESERVED },
	{ QFW_ECS_V6(0x2001, 0x20), 28, QFW_SPACE_RESERVED },
	{ QFW_ECS_V6(0x2000, 0), 3, QFW_SPACE_PUBLIC },
	{ QFW_ECS_V6(0xfc00, 0), 7, QFW_SPACE_PRIVATE },
};

QFW_INLINE qfw_space_t qfw_find_space(const qfw_special_t *table, size_t count, uint64_t prefix,
                                      unsigned length, qfw_space_t otherwise)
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

QFW_INLINE qfw_space_t qfw_space_of(qfw_net_t net)
{
	if (qfw_addr_is_v4(net.addr)) {
		return qfw_find_space(qfw_special_v4, QFW_COUNT(qfw_special_v4), net.addr.low << 32,
		                      net.length - QFW_V4_OFFSET, QFW_SPACE_PUBLIC);
	}
	return qfw_find_space(qfw_special_v6, QFW_COUNT(qfw_special_v6), net.addr.high, net.length,
	                      QFW_SPACE_RESERVED);
}

/*! Reads the option's data. Fails if it is malformed. */
QFW_INLINE bool qfw_ecs_parse(const uint8_t *data, size_t size, qfw_net_t *subnet)
{
	if (size < QFW_ECS_HEADER_SIZE) {
		return false;
	}
	unsigned family = (unsigned)data[0] << 8 | data[1];
	unsigned bits = data[QFW_ECS_LENGTH_OFFSET];
	unsigned width = family == QFW_ECS_FAMILY_V4 ? 32 : QFW_ADDR_BITS;
	if ((family != QFW_ECS_FAMILY_V4 && family != QFW_ECS_FAMILY_V6) || bits > width ||
	    size - QFW_ECS_HEADER_SIZE != (bits + 7) / 8) {
		return false;
	}
	qfw_addr_t addr = { 0, 0 };
	for (size_t i = 0; i < sizeof(addr) && i < size - QFW_ECS_HEADER_SIZE; i++) {
		uint64_t byte = (uint64_t)data[QFW_ECS_HEADER_SIZE + i] << (56 - i % 8 * 8);
		addr.high |= i < 8 ? byte : 0;
		addr.low |= i < 8 ? 0 : byte;
	}
	subnet->addr =
		family == QFW_ECS_FAMILY_V4 ? qfw_addr_v4((uint32_t)(addr.high >> 32)) : addr;
	subnet->length = QFW_ADDR_BITS - width + bits;
	return qfw_addr_equal(subnet->addr, qfw_net_range(*subnet).first);
}

/*! Tells if a resolver at `source` could honestly be asking for clients in `subnet`. */
QFW_INLINE bool qfw_ecs_plausible(qfw_net_t subnet, qfw_addr_t source)
{
	if (subnet.length < (qfw_addr_is_v4(subnet.addr) ? QFW_V4_OFFSET + QFW_ECS_SHORTEST_V4 :
	                                                   QFW_ECS_SHORTEST_V6)) {
		return false;
	}
	qfw_space_t space = qfw_space_of(subnet);
	return space == QFW_SPACE_PUBLIC ||
	       (space == QFW_SPACE_PRIVATE &&
	        qfw_space_of((qfw_net_t){ source, QFW_ADDR_BITS }) != QFW_SPACE_PUBLIC);
}
