// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Addresses of both families as one kind of number.
 *
 * An IPv4 address is held in its mapped form, ::ffff:a.b.c.d, so the two can never be told
 * apart. Prefix lengths count all 128 bits: an IPv4 /24 has length 120.
 */

#pragma once

#include <endian.h>
#include <netinet/in.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/error.h"

#define QFW_ADDR_BITS 128U
#define QFW_V4_OFFSET 96U
#define QFW_V4_MAPPED (UINT64_C(0xffff) << 32)

typedef struct {
	uint64_t high, low;
} qfw_addr_t;

typedef struct {
	qfw_addr_t addr; /*!< The first one. */
	unsigned length;
} qfw_net_t;

/*! Both ends are in the range. */
typedef struct {
	qfw_addr_t first, last;
} qfw_range_t;

typedef struct {
	char text[INET6_ADDRSTRLEN * 2];
} qfw_addr_text_t;

static inline qfw_addr_t qfw_addr_v4(uint32_t number)
{
	return (qfw_addr_t){ 0, QFW_V4_MAPPED | number };
}

static inline bool qfw_addr_is_v4(qfw_addr_t addr)
{
	return (addr.high | ((addr.low >> 32) ^ 0xffff)) == 0;
}

/*! Reads 4 or 16 bytes in network order. */
static inline qfw_addr_t qfw_addr_from_bytes(const void *bytes, size_t size)
{
	if (size == sizeof(uint32_t)) {
		uint32_t word;
		memcpy(&word, bytes, sizeof(word));
		return qfw_addr_v4(be32toh(word));
	}
	uint64_t words[2];
	memcpy(words, bytes, sizeof(words));
	return (qfw_addr_t){ be64toh(words[0]), be64toh(words[1]) };
}

/*! A peer that has no IP address, as on a UNIX socket, is "::". */
static inline qfw_addr_t qfw_addr_from_socket(const struct sockaddr_storage *socket, uint16_t *port)
{
	if (socket->ss_family == AF_INET) {
		const struct sockaddr_in *in = (const struct sockaddr_in *)socket;
		*port = be16toh(in->sin_port);
		return qfw_addr_from_bytes(&in->sin_addr, sizeof(in->sin_addr));
	}
	if (socket->ss_family == AF_INET6) {
		const struct sockaddr_in6 *in6 = (const struct sockaddr_in6 *)socket;
		*port = be16toh(in6->sin6_port);
		return qfw_addr_from_bytes(&in6->sin6_addr, sizeof(in6->sin6_addr));
	}
	*port = 0;
	return (qfw_addr_t){ 0, 0 };
}

static inline bool qfw_addr_equal(qfw_addr_t a, qfw_addr_t b)
{
	return a.high == b.high && a.low == b.low;
}

static inline bool qfw_addr_less(qfw_addr_t a, qfw_addr_t b)
{
	return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/*! Wraps around, like its opposite. */
static inline qfw_addr_t qfw_addr_next(qfw_addr_t addr)
{
	return (qfw_addr_t){ addr.high + (addr.low == UINT64_MAX), addr.low + 1 };
}

static inline qfw_addr_t qfw_addr_previous(qfw_addr_t addr)
{
	return (qfw_addr_t){ addr.high - (addr.low == 0), addr.low - 1 };
}

/*! Returns the number of leading bits that two addresses share. */
static inline unsigned qfw_addr_common(qfw_addr_t a, qfw_addr_t b)
{
	if (a.high != b.high) {
		return (unsigned)__builtin_clzll(a.high ^ b.high);
	}
	return a.low != b.low ? 64 + (unsigned)__builtin_clzll(a.low ^ b.low) : QFW_ADDR_BITS;
}

static inline qfw_addr_t qfw_addr_netmask(unsigned length)
{
	if (length <= 64) {
		return (qfw_addr_t){ length > 0 ? UINT64_MAX << (64 - length) : 0, 0 };
	}
	return (qfw_addr_t){ UINT64_MAX, UINT64_MAX << (QFW_ADDR_BITS - length) };
}

static inline qfw_addr_t qfw_addr_and(qfw_addr_t a, qfw_addr_t b)
{
	return (qfw_addr_t){ a.high & b.high, a.low & b.low };
}

/*! Ignores the bits of the address that lie past the length. */
static inline qfw_range_t qfw_net_range(qfw_net_t net)
{
	qfw_addr_t mask = qfw_addr_netmask(net.length);
	return (qfw_range_t){ qfw_addr_and(net.addr, mask),
		              { net.addr.high | ~mask.high, net.addr.low | ~mask.low } };
}

/*! An IPv6 range that reaches past the mapped block, like ::/8, holds no IPv4 address. */
static inline bool qfw_range_is_v4(qfw_range_t range)
{
	return qfw_addr_is_v4(range.first) && qfw_addr_is_v4(range.last);
}

static inline bool qfw_range_has(qfw_range_t range, qfw_addr_t addr)
{
	return !qfw_addr_less(addr, range.first) && !qfw_addr_less(range.last, addr) &&
	       qfw_addr_is_v4(addr) == qfw_range_is_v4(range);
}

/*! Reads one address and nothing else. */
bool qfw_addr_parse(const char *text, size_t length, qfw_addr_t *addr);

/*! Makes a range from its ends, which must be in order and of one family. */
bool qfw_range_make(qfw_addr_t first, qfw_addr_t last, qfw_range_t *range, qfw_error_t *err);

/*! Reads an address, a CIDR network or "first-last". */
bool qfw_range_parse(const char *text, size_t length, qfw_range_t *range, qfw_error_t *err);

/*! Reads an address or a CIDR network. */
bool qfw_net_parse(const char *text, qfw_net_t *net, qfw_error_t *err);

qfw_addr_text_t qfw_addr_text(qfw_addr_t addr);
qfw_addr_text_t qfw_net_text(qfw_net_t net);

/*! Writes an address or a network if the range is one, else "first-last". */
qfw_addr_text_t qfw_range_text(qfw_range_t range);
