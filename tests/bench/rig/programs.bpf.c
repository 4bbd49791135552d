// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The least that an XDP program can do for each verdict, and the far side's discarder.
 *
 * The floors stop only forged sources, so that the real client is answered by knotd.
 */

#include <asm/byteorder.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/udp.h>
#include <stdbool.h>
#include <stddef.h>

#include "tests/bench/rig/rig.h"

#define PROGRAM __attribute__((section("xdp"), used))
#define INLINE static inline __attribute__((always_inline))

#define QR 0x80
#define REFUSED 5

typedef struct __attribute__((packed, aligned(2))) {
	__u16 to_mac[3];
	__u16 from_mac[3];
	__be16 type;
	struct iphdr ip;
	struct udphdr udp;
	__be16 id;
	__u8 flags;
	__u8 rcode;
} frame_t;

/*! Returns NULL for all but UDP over IPv4. Nothing in the rig sends IP options. */
INLINE frame_t *udp_frame(const struct xdp_md *context)
{
	// NOLINTBEGIN(performance-no-int-to-ptr): the kernel gives the bounds as numbers.
	frame_t *frame = (frame_t *)(long)context->data;
	const frame_t *end = (frame_t *)(long)context->data_end;
	// NOLINTEND(performance-no-int-to-ptr)
	if (frame + 1 > end || frame->type != __cpu_to_be16(ETH_P_IP) ||
	    frame->ip.protocol != IPPROTO_UDP) {
		return NULL;
	}
	return frame;
}

INLINE bool is_forged(__be32 address)
{
	return (address & __cpu_to_be32(RIG_FORGED_MASK)) == __cpu_to_be32(RIG_FORGED);
}

PROGRAM int pass(struct xdp_md *context)
{
	(void)context;
	return XDP_PASS;
}

PROGRAM int drop(struct xdp_md *context)
{
	const frame_t *frame = udp_frame(context);
	return frame != NULL && is_forged(frame->ip.saddr) ? XDP_DROP : XDP_PASS;
}

PROGRAM int turn(struct xdp_md *context)
{
	frame_t *frame = udp_frame(context);
	if (frame == NULL || !is_forged(frame->ip.saddr)) {
		return XDP_PASS;
	}
	for (int i = 0; i < 3; i++) {
		__u16 part = frame->to_mac[i];
		frame->to_mac[i] = frame->from_mac[i];
		frame->from_mac[i] = part;
	}
	__be32 address = frame->ip.saddr;
	frame->ip.saddr = frame->ip.daddr;
	frame->ip.daddr = address;
	__be16 port = frame->udp.source;
	frame->udp.source = frame->udp.dest;
	frame->udp.dest = port;
	frame->udp.check = 0;
	frame->flags |= QR;
	frame->rcode = REFUSED;
	return XDP_TX;
}

PROGRAM int discard(struct xdp_md *context)
{
	const frame_t *frame = udp_frame(context);
	bool is_for_flood = frame != NULL && is_forged(frame->ip.daddr) &&
	                    (frame->udp.dest & __cpu_to_be16(RIG_FORGED_PORT_BIT)) != 0;
	return is_for_flood ? XDP_DROP : XDP_PASS;
}
