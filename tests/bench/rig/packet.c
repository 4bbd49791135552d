// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/rig/packet.h"

#include <netinet/in.h>
#include <string.h>

#include "tests/bench/rig/rig.h"

#define ETHERNET_SIZE 14
#define IP_SIZE 20
#define UDP_SIZE 8
#define RANDOM_LETTERS 12

static uint8_t *put(uint8_t *out, const void *bytes, size_t size)
{
	memcpy(out, bytes, size);
	return out + size;
}

static uint8_t *put16(uint8_t *out, size_t value)
{
	return put(out, &(uint16_t){ htons((uint16_t)value) }, 2);
}

static uint8_t *put32(uint8_t *out, uint32_t value)
{
	return put(out, &(uint32_t){ htonl(value) }, 4);
}

static uint8_t *put_label(uint8_t *out, const rig_query_t *query)
{
	if (!query->is_random_name) {
		unsigned host = query->name % RIG_HOSTS;
		const uint8_t label[] = { 4, 'h', '0' + host / 100, '0' + host / 10 % 10,
			                  '0' + host % 10 };
		return put(out, label, sizeof(label));
	}
	*out++ = RANDOM_LETTERS;
	for (unsigned i = 0; i < RANDOM_LETTERS; i++) {
		*out++ = "abcdefghijklmnopqrstuvwxyz234567"[query->name >> 5 * i & 31];
	}
	return out;
}

size_t rig_packet_message(const rig_query_t *query, uint8_t *out)
{
	static const char zone[] = "\7example\3com";
	static const uint8_t type_and_class[] = { 0, 1, 0, 1 };
	static const uint8_t opt[] = { 0, 0, 41, 1232 >> 8, 1232 & 255, 0, 0, 0, 0, 0, 0 };
	const uint8_t header[] = { 0, 0, 0, 1, 0, 0, 0, 0, 0, query->has_edns };

	uint8_t *end = put16(out, query->id);
	end = put(end, header, sizeof(header));
	end = put_label(end, query);
	end = put(end, zone, sizeof(zone));
	end = put(end, type_and_class, sizeof(type_and_class));
	if (query->has_edns) {
		end = put(end, opt, sizeof(opt));
	}
	return (size_t)(end - out);
}

static uint16_t checksum(const uint8_t *bytes, size_t size, size_t sum)
{
	for (size_t i = 0; i + 1 < size; i += 2) {
		sum += (unsigned)bytes[i] << 8 | bytes[i + 1];
	}
	if (size % 2 != 0) {
		sum += (unsigned)bytes[size - 1] << 8;
	}
	while (sum > UINT16_MAX) {
		sum = (sum & UINT16_MAX) + (sum >> 16);
	}
	return (uint16_t)~sum;
}

size_t rig_packet_frame(const rig_query_t *query, uint8_t *out)
{
	static const uint8_t ethernet[] = { RIG_SERVER_MAC, RIG_FAR_MAC, 0x08, 0x00 };
	static const uint8_t whole_datagram[] = { 0, 0, 0x40, 0, 64, IPPROTO_UDP, 0, 0 };

	uint8_t *ip = put(out, ethernet, sizeof(ethernet));
	uint8_t *udp = ip + IP_SIZE;
	size_t udp_size = UDP_SIZE + rig_packet_message(query, udp + UDP_SIZE);

	uint8_t *end = put16(put16(ip, 0x4500), IP_SIZE + udp_size);
	uint8_t *addresses = put(end, whole_datagram, sizeof(whole_datagram));
	put32(put32(addresses, query->source), RIG_SERVER);
	put16(addresses - 2, checksum(ip, IP_SIZE, 0));

	uint8_t *check = put16(put16(put16(udp, query->port), RIG_SERVER_PORT), udp_size);
	put16(check, 0);
	// The addresses end where the UDP header starts, so one pass covers both.
	uint16_t sum = checksum(addresses, 8 + udp_size, IPPROTO_UDP + udp_size);
	put16(check, sum != 0 ? sum : UINT16_MAX);
	return ETHERNET_SIZE + IP_SIZE + udp_size;
}
