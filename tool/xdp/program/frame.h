// SPDX-License-Identifier: GPL-3.0-or-later

/*! Ethernet, IP and UDP: finding a datagram for knotd, and turning it round. */

#pragma once

#include "tool/xdp/program/maps.h"

#define MAC_SIZE 6
#define ETHERNET_SIZE 14U
#define VLAN_SIZE 4U
#define MOST_VLANS 2
#define IPV4_SIZE 20U
#define IPV6_SIZE 40U
#define UDP_SIZE 8U
#define SUM_STRIDE 16U

#define TYPE_IPV4 0x0800
#define TYPE_IPV6 0x86dd
#define TYPE_VLAN 0x8100
#define TYPE_OUTER_VLAN 0x88a8
#define PROTOCOL_UDP 17
#define IPV4_WITHOUT_OPTIONS 0x45
#define IPV4_FRAGMENT 0x3fff
#define IPV4_DONT_FRAGMENT 0x4000
#define HOP_LIMIT 64
#define LOOPBACK_INDEX 1

QFW_INLINE qfw_addr_t read_v4(const uint8_t *bytes)
{
	return qfw_addr_v4(bpf_ntohl(*(const any32_t *)bytes));
}

QFW_INLINE qfw_addr_t read_v6(const uint8_t *bytes)
{
	const any64_t *words = (const any64_t *)bytes;
	return (qfw_addr_t){ bpf_be64_to_cpu(words[0]), bpf_be64_to_cpu(words[1]) };
}

/*! Reads the headers in place, so that other traffic is not copied. */
QFW_INLINE bool read_headers(const struct xdp_md *ctx, packet_t *packet)
{
	// NOLINTBEGIN(performance-no-int-to-ptr): the kernel gives these pointers as numbers.
	const uint8_t *ip = (const uint8_t *)(long)ctx->data + ETHERNET_SIZE;
	const uint8_t *end = (const uint8_t *)(long)ctx->data_end;
	// NOLINTEND(performance-no-int-to-ptr)
	if (ip + (size_t)MOST_VLANS * VLAN_SIZE > end) {
		return false;
	}
	packet->ip = ETHERNET_SIZE;
	uint16_t type = read16(ip - 2);
#pragma unroll
	for (int i = 0; i < MOST_VLANS && (type == TYPE_VLAN || type == TYPE_OUTER_VLAN); i++) {
		type = read16(ip + 2);
		ip += VLAN_SIZE;
		packet->ip += VLAN_SIZE;
	}

	uint32_t length;
	const uint8_t *udp;
	packet->is_v4 = type == TYPE_IPV4;
	if (type == TYPE_IPV4 && ip + IPV4_SIZE + UDP_SIZE <= end) {
		if (ip[0] != IPV4_WITHOUT_OPTIONS || (read16(ip + 6) & IPV4_FRAGMENT) ||
		    ip[9] != PROTOCOL_UDP) {
			return false;
		}
		length = read16(ip + 2) - IPV4_SIZE;
		packet->source = read_v4(ip + 12);
		packet->destination.addr = read_v4(ip + 16);
		packet->udp = packet->ip + IPV4_SIZE;
		udp = ip + IPV4_SIZE;
	} else if (type == TYPE_IPV6 && ip + IPV6_SIZE + UDP_SIZE <= end) {
		if (ip[0] >> 4 != 6 || ip[6] != PROTOCOL_UDP) {
			return false;
		}
		length = read16(ip + 4);
		packet->source = read_v6(ip + 8);
		packet->destination.addr = read_v6(ip + 24);
		packet->udp = packet->ip + IPV6_SIZE;
		udp = ip + IPV6_SIZE;
	} else {
		return false;
	}
	packet->port = read16(udp);
	packet->destination.port = read16(udp + 2);
	packet->end = packet->udp + length;
	return read16(udp + 4) == length;
}

/*! For a checksum: adds up so many 32-bit words, which is a constant. */
QFW_INLINE uint64_t sum_words(const uint8_t *bytes, size_t count)
{
	uint64_t sum = 0;
#pragma unroll
	for (size_t i = 0; i < count; i++) {
		sum += ((const any32_t *)bytes)[i];
	}
	return sum;
}

QFW_INLINE uint16_t fold(uint64_t wide)
{
	uint32_t sum = (uint32_t)((wide >> 32) + (wide >> 16 & 0xffff) + (wide & 0xffff));
	sum = (sum >> 16) + (sum & 0xffff);
	return (uint16_t)(sum + (sum >> 16));
}

/*! The part of UDP's checksum that comes from the IP header. */
QFW_INLINE uint64_t sum_pseudo_header(packet_t *packet)
{
	const uint8_t *ip = at(packet, packet->ip);
	return (packet->is_v4 ? sum_words(ip + 12, 2) : sum_words(ip + 8, 8)) +
	       bpf_htons(PROTOCOL_UDP) + bpf_htons((uint16_t)(packet->end - packet->udp));
}

/*! Adds up all that UDP's checksum covers. It may overwrite what lies past the datagram. */
SEPARATE int sum_datagram(packet_t *packet)
{
	if (packet == NULL) {
		return 0;
	}
	__builtin_memset(__builtin_assume_aligned(at(packet, packet->end), 8), 0, SUM_STRIDE);
	uint64_t sum = sum_pseudo_header(packet);
	uint64_t size = masked(packet->end - packet->udp, OFFSET_MASK);
	for (uint64_t done = 0; done < size; done += SUM_STRIDE) {
		sum += sum_words(at(packet, packet->udp + (uint32_t)done), SUM_STRIDE / 4);
	}
	return fold(sum);
}

QFW_INLINE bool has_good_checksums(packet_t *packet)
{
	if (packet->is_v4 && fold(sum_words(at(packet, packet->ip), IPV4_SIZE / 4)) != 0xffff) {
		return false;
	}
	uint16_t given = *(const any16_t *)at(packet, packet->udp + 6);
	if (given == 0) {
		return packet->is_v4;
	}
	// A virtual device leaves the checksum of a packet from the same host unfinished.
	return sum_datagram(packet) == 0xffff || given == fold(sum_pseudo_header(packet));
}

QFW_INLINE bool is_for_device(packet_t *packet, uint32_t index)
{
	for (uint32_t i = 0; i < QFW_XDP_MAX_DEVICES; i++) {
		const qfw_device_t *device = item_of(&devices, i);
		if (device != NULL && device->index == index) {
			return *(const any32_t *)device->mac == *(const any32_t *)packet->frame &&
			       read16(device->mac + 4) == read16(packet->frame + 4);
		}
	}
	return false;
}

/*! Tells if a reply could be sent there. */
QFW_INLINE bool has_real_source(const packet_t *packet, bool is_loopback)
{
	qfw_addr_t source = packet->source;
	if (packet->port == 0 || packet->is_v4 != qfw_addr_is_v4(source) ||
	    packet->is_v4 != qfw_addr_is_v4(packet->destination.addr)) {
		return false;
	}
	uint8_t first = packet->is_v4 ? (uint8_t)(source.low >> 24) : (uint8_t)(source.high >> 56);
	bool is_own = qfw_addr_equal(source, packet->destination.addr) ||
	              (packet->is_v4 ? first == 127 : source.high == 0 && source.low == 1);
	bool is_nobody = packet->is_v4 ? first == 0 || first >= 224 :
	                                 first == 0xff || (source.high | source.low) == 0;
	return !is_nobody && (is_loopback || !is_own);
}

/*! Tells if the kernel would have handed the datagram to knotd, as far as the frame shows. */
SEPARATE int would_arrive(packet_t *packet, uint32_t device)
{
	return packet != NULL && has_real_source(packet, device == LOOPBACK_INDEX) &&
	       is_for_device(packet, device) && has_good_checksums(packet);
}

/*! Swaps two neighbouring fields of a constant, even size. */
QFW_INLINE void swap(uint8_t *first, size_t size)
{
	any16_t *words = (any16_t *)first;
#pragma unroll
	for (size_t i = 0; i < size / 2; i++) {
		uint16_t word = words[i];
		words[i] = words[i + size / 2];
		words[i + size / 2] = word;
	}
}

/*! Makes the headers those of a reply that ends at `end`. VLAN tags stay as they are. */
QFW_INLINE void turn_round(packet_t *packet)
{
	swap(packet->frame, MAC_SIZE);
	uint8_t *ip = at(packet, packet->ip);
	if (packet->is_v4) {
		swap(ip + 12, 4);
		ip[1] = 0;
		write16(ip + 2, packet->end - packet->ip);
		write16(ip + 4, 0);
		write16(ip + 6, IPV4_DONT_FRAGMENT);
		ip[8] = HOP_LIMIT;
		write16(ip + 10, 0);
		*(any16_t *)(ip + 10) = (uint16_t)~fold(sum_words(ip, IPV4_SIZE / 4));
	} else {
		swap(ip + 8, 16);
		*(any32_t *)ip = bpf_htonl(6U << 28);
		write16(ip + 4, packet->end - packet->udp);
		ip[7] = HOP_LIMIT;
	}
	uint8_t *udp = at(packet, packet->udp);
	swap(udp, 2);
	write16(udp + 4, packet->end - packet->udp);
	write16(udp + 6, 0);
	uint16_t sum = (uint16_t)~sum_datagram(packet);
	*(any16_t *)(udp + 6) = sum != 0 ? sum : 0xffff;
}
