// SPDX-License-Identifier: GPL-3.0-or-later

/*! The program's maps, and the packet that it is working on. */

#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "lib/kernel/layout.h"
#include "lib/kernel/protocol.h"
#include "tool/xdp/endpoint.h"

/*! A longer frame goes up. */
#define LONGEST_FRAME 1536U
/*! Offsets are masked to this, so that the verifier need not follow how they came about. */
#define OFFSET_MASK 2047U
/*! The most that is read or written at one offset. */
#define LONGEST_PIECE 256U

#define LONGEST_ECS 20U
#define COOKIE_SIZE 24U

/*!
 * The verifier checks such a function once, by itself, and not again for every path that leads to
 * it. In return it knows nothing of the arguments, and takes pointers for possibly NULL.
 */
#define SEPARATE __attribute__((noinline))

typedef struct {
	qfw_addr_t source;
	qfw_endpoint_t destination;
	qfw_addr_t local; /*!< The destination as knotd would give it to the module. */
	qfw_net_t subnet;
	uint64_t now;
	uint64_t label_starts[256 / 64]; /*!< A bit for each offset in the name. */

	/*! Offsets in the frame. */
	uint32_t ip;
	uint32_t udp;
	uint32_t question_end;
	uint32_t end;
	uint32_t ecs; /*!< Of the option's data, or 0, like the next. */
	uint32_t cookie;

	uint32_t fence;
	uint32_t ecs_size;
	uint32_t cookie_size;
	uint32_t name_size;
	uint16_t port;
	uint16_t qtype;
	uint8_t is_v4;
	uint8_t has_edns;
	uint8_t wants_dnssec;
	uint8_t wants_nsid;
	uint8_t wants_zone_version;
	uint8_t has_subnet;      /*!< The client subnet stands in for the source. */
	uint8_t may_be_verified; /*!< Only mod-cookies can tell if the cookie is valid. */
	uint8_t scope;
	uint8_t action;
	uint8_t ring;
	uint8_t standing;

	/*! These last from one packet to the next on a processor. */
	uint32_t cookie_second;
	uint32_t cookies_passed;
	qfw_endpoint_t found;
	uint64_t found_at;
	uint8_t found_wildcard;

	uint8_t kept_ecs[LONGEST_ECS] __attribute__((aligned(8)));
	uint8_t kept_cookie[COOKIE_SIZE] __attribute__((aligned(8)));
	uint8_t frame[OFFSET_MASK + 1 + LONGEST_PIECE] __attribute__((aligned(8)));
} packet_t;

#define ARRAY_MAP(name, kind, item, items, flags)                                                  \
	struct {                                                                                   \
		__uint(type, kind);                                                                \
		__uint(key_size, sizeof(uint32_t));                                                \
		__uint(value_size, sizeof(item));                                                  \
		__uint(max_entries, items);                                                        \
		__uint(map_flags, flags);                                                          \
	} name SEC(".maps") /* NOLINT(bugprone-macro-parentheses) */

/*! The three of layout.h. The helper sets the lengths of the last two. */
ARRAY_MAP(policies, BPF_MAP_TYPE_ARRAY, qfw_kernel_policy_t, 1, BPF_F_MMAPABLE);
ARRAY_MAP(arena, BPF_MAP_TYPE_ARRAY, uint64_t, 1, BPF_F_MMAPABLE);
ARRAY_MAP(outputs, BPF_MAP_TYPE_ARRAY, qfw_kernel_output_t, 1, BPF_F_MMAPABLE);

ARRAY_MAP(devices, BPF_MAP_TYPE_ARRAY, qfw_device_t, QFW_XDP_MAX_DEVICES, 0);
/*! For each slot of the known sources: a second, and the queries in it. */
ARRAY_MAP(usage, BPF_MAP_TYPE_ARRAY, uint64_t, QFW_TRUST_SLOTS, 0);
ARRAY_MAP(packets, BPF_MAP_TYPE_PERCPU_ARRAY, packet_t, 1, 0);

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(key_size, sizeof(qfw_endpoint_t));
	__uint(value_size, sizeof(uint8_t));
	__uint(max_entries, QFW_MAX_ENDPOINTS);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} endpoints SEC(".maps");

QFW_INLINE void *item_of(void *map, uint32_t index)
{
	return bpf_map_lookup_elem(map, &index);
}

/*! Masks a number in a way that the compiler cannot prove needless and leave out. */
QFW_INLINE uint64_t masked(uint64_t number, uint64_t mask)
{
	__asm__ volatile("" : "+r"(number));
	return number & mask;
}

QFW_INLINE uint8_t *at(packet_t *packet, uint32_t offset)
{
	return &packet->frame[masked(offset, OFFSET_MASK)];
}

/*! BPF reads and writes at any alignment, but the compiler would go byte by byte. */
typedef uint16_t __attribute__((may_alias)) any16_t;
typedef uint32_t __attribute__((may_alias)) any32_t;
typedef uint64_t __attribute__((may_alias)) any64_t;

QFW_INLINE uint16_t read16(const uint8_t *bytes)
{
	return bpf_ntohs(*(const any16_t *)bytes);
}

QFW_INLINE void write16(uint8_t *bytes, uint32_t number)
{
	*(any16_t *)bytes = bpf_htons((uint16_t)number);
}

/*! `size` is a constant, and a multiple of 4. */
QFW_INLINE void copy(void *to, const void *from, size_t size)
{
#pragma unroll
	for (size_t i = 0; i < size / sizeof(any32_t); i++) {
		((any32_t *)to)[i] = ((const any32_t *)from)[i];
	}
}
