// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Addresses of both families as one kind of number. It needs no libc, so the XDP program has it
 * too.
 *
 * An IPv4 address is held in its mapped form, ::ffff:a.b.c.d, so the two can never be told
 * apart. Prefix lengths count all 128 bits: an IPv4 /24 has length 120.
 */

#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/macros.h"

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

QFW_INLINE qfw_addr_t qfw_addr_v4(uint32_t number)
{
	return (qfw_addr_t){ 0, QFW_V4_MAPPED | number };
}

QFW_INLINE bool qfw_addr_is_v4(qfw_addr_t addr)
{
	return (addr.high | ((addr.low >> 32) ^ 0xffff)) == 0;
}

/*! Returns the IPv4 address that starts at a bit, up to the 96th, of an IPv6 one. */
QFW_INLINE qfw_addr_t qfw_addr_embedded_v4(qfw_addr_t addr, unsigned start)
{
	unsigned shift = QFW_V4_OFFSET - start;
	if (shift >= 64) {
		return qfw_addr_v4((uint32_t)(addr.high >> (shift - 64)));
	}
	return qfw_addr_v4(
		(uint32_t)(addr.low >> shift | (shift > 0 ? addr.high << (64 - shift) : 0)));
}

QFW_INLINE bool qfw_addr_equal(qfw_addr_t a, qfw_addr_t b)
{
	return a.high == b.high && a.low == b.low;
}

QFW_INLINE bool qfw_addr_less(qfw_addr_t a, qfw_addr_t b)
{
	return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/*! Wraps around, like its opposite. */
QFW_INLINE qfw_addr_t qfw_addr_next(qfw_addr_t addr)
{
	return (qfw_addr_t){ addr.high + (addr.low == UINT64_MAX), addr.low + 1 };
}

QFW_INLINE qfw_addr_t qfw_addr_previous(qfw_addr_t addr)
{
	return (qfw_addr_t){ addr.high - (addr.low == 0), addr.low - 1 };
}

/*! Returns the number of leading bits that two addresses share. */
QFW_INLINE unsigned qfw_addr_common(qfw_addr_t a, qfw_addr_t b)
{
	if (a.high != b.high) {
		return (unsigned)__builtin_clzll(a.high ^ b.high);
	}
	return a.low != b.low ? 64 + (unsigned)__builtin_clzll(a.low ^ b.low) : QFW_ADDR_BITS;
}

QFW_INLINE qfw_addr_t qfw_addr_netmask(unsigned length)
{
	if (length <= 64) {
		return (qfw_addr_t){ length > 0 ? UINT64_MAX << (64 - length) : 0, 0 };
	}
	return (qfw_addr_t){ UINT64_MAX, UINT64_MAX << (QFW_ADDR_BITS - length) };
}

QFW_INLINE qfw_addr_t qfw_addr_and(qfw_addr_t a, qfw_addr_t b)
{
	return (qfw_addr_t){ a.high & b.high, a.low & b.low };
}

/*! Ignores the bits of the address that lie past the length. */
QFW_INLINE qfw_range_t qfw_net_range(qfw_net_t net)
{
	qfw_addr_t mask = qfw_addr_netmask(net.length);
	return (qfw_range_t){ qfw_addr_and(net.addr, mask),
		              { net.addr.high | ~mask.high, net.addr.low | ~mask.low } };
}

/*! An IPv6 range that reaches past the mapped block, like ::/8, holds no IPv4 address. */
QFW_INLINE bool qfw_range_is_v4(qfw_range_t range)
{
	return qfw_addr_is_v4(range.first) && qfw_addr_is_v4(range.last);
}

QFW_INLINE bool qfw_range_has(qfw_range_t range, qfw_addr_t addr)
{
	return !qfw_addr_less(addr, range.first) && !qfw_addr_less(range.last, addr) &&
	       qfw_addr_is_v4(addr) == qfw_range_is_v4(range);
}
