// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * DNS: reading a query, and writing the reply that knotd would write for the module.
 *
 * A query is read only if it has one question and at most an OPT record. Anything else, which
 * includes all that Knot would find malformed, is for the module.
 */

#pragma once

#include "tool/xdp/program/frame.h"

#define HEADER_SIZE 12U
#define LONGEST_NAME 255U
#define LONGEST_LABEL 63U
#define OPT_SIZE 11U
#define OPTION_HEADER_SIZE 4U
#define ECS_SCOPE 3 /*!< Its offset in the option. */

#define FLAG_QR 0x8000U
#define FLAG_OPCODE 0x7800U
#define FLAG_AA 0x0400U
#define FLAG_TC 0x0200U
#define FLAG_RD 0x0100U
#define FLAG_DO 0x8000U

enum { RCODE_SERVFAIL = 2, RCODE_REFUSED = 5 };
enum { TYPE_OPT = 41, TYPE_IXFR = 251, TYPE_AXFR = 252 };
enum {
	OPTION_NSID = 3,
	OPTION_ECS = 8,
	OPTION_COOKIE = 10,
	OPTION_EDE = 15,
	OPTION_ZONEVERSION = 19
};
enum { CLASS_IN = 1 };
enum { EDE_PROHIBITED = 18, EDE_NOT_AUTHORITATIVE = 20 };

QFW_INLINE uint32_t name_offset(const packet_t *packet)
{
	return packet->udp + UDP_SIZE + HEADER_SIZE;
}

/*! Returns the size of the name, or 0. */
SEPARATE int read_name(packet_t *packet)
{
	if (packet == NULL) {
		return 0;
	}
	__builtin_memset(packet->label_starts, 0, sizeof(packet->label_starts));
	uint32_t size = 0;
	for (unsigned labels = 0; labels <= LONGEST_NAME / 2 && size < LONGEST_NAME; labels++) {
		packet->label_starts[masked(size / 64, 3)] |= UINT64_C(1) << size % 64;
		uint8_t length = *at(packet, name_offset(packet) + size);
		if (length == 0 || length > LONGEST_LABEL) {
			return length == 0 ? (int)size + 1 : 0;
		}
		// Through memory, so that the verifier does not follow every sum of lengths.
		*(volatile uint32_t *)&packet->name_size = size + 1 + length;
		size = *(volatile uint32_t *)&packet->name_size;
	}
	return 0;
}

/*! Returns where the next option starts. As in Knot, the last one of a kind counts. */
SEPARATE int read_option(packet_t *packet, uint32_t offset)
{
	if (packet == NULL) {
		return 0;
	}
	const uint8_t *option = at(packet, offset);
	uint16_t code = read16(option);
	uint16_t size = read16(option + 2);
	offset += OPTION_HEADER_SIZE;
	if (code == OPTION_ECS) {
		packet->ecs = offset;
		packet->ecs_size = size;
	} else if (code == OPTION_COOKIE) {
		packet->cookie = offset;
		packet->cookie_size = size;
	} else if (code == OPTION_NSID) {
		packet->wants_nsid = true;
	} else if (code == OPTION_ZONEVERSION) {
		packet->wants_zone_version = true;
	}
	return (int)(offset + size);
}

SEPARATE int read_opt(packet_t *packet)
{
	if (packet == NULL) {
		return false;
	}
	const uint8_t *opt = at(packet, packet->question_end);
	uint32_t offset = packet->question_end + OPT_SIZE;
	if (opt[0] != 0 || read16(opt + 1) != TYPE_OPT || opt[6] != 0 ||
	    offset + read16(opt + 9) != packet->end) {
		return false;
	}
	packet->wants_dnssec = (read16(opt + 7) & FLAG_DO) != 0;
	for (unsigned i = 0; i < LONGEST_FRAME / OPTION_HEADER_SIZE && offset < packet->end; i++) {
		offset = (uint32_t)read_option(packet, offset);
	}
	return offset == packet->end;
}

/*! What lies past the datagram in `frame` may be read, but then the sizes do not add up. */
QFW_INLINE bool read_query(packet_t *packet)
{
	const uint8_t *header = at(packet, packet->udp + UDP_SIZE);
	uint16_t additional = read16(header + 10);
	if ((read16(header + 2) & (FLAG_QR | FLAG_OPCODE)) || read16(header + 4) != 1 ||
	    *(const any32_t *)(header + 6) != 0 || additional > 1) {
		return false;
	}
	packet->name_size = (uint32_t)read_name(packet);
	if (packet->name_size == 0) {
		return false;
	}
	uint32_t type = name_offset(packet) + packet->name_size;
	packet->qtype = read16(at(packet, type));
	packet->question_end = type + 4;
	packet->has_edns = (uint8_t)additional;
	packet->ecs = packet->cookie = packet->wants_nsid = packet->wants_zone_version = 0;
	return additional > 0 ? read_opt(packet) : packet->question_end == packet->end;
}

/*! Appends an option to the reply, and returns where its data goes. */
QFW_INLINE uint8_t *add_option(packet_t *packet, uint16_t code, uint32_t size)
{
	uint8_t *option = at(packet, packet->end);
	write16(option, code);
	write16(option + 2, size);
	packet->end += OPTION_HEADER_SIZE + size;
	return option + OPTION_HEADER_SIZE;
}

QFW_INLINE void write_opt(packet_t *packet, const qfw_kernel_server_t *server)
{
	// The new options go where the old ones are.
	bool echoes = packet->ecs != 0 && server->echoes_subnets;
	if (echoes) {
		copy(packet->kept_ecs, at(packet, packet->ecs), LONGEST_ECS);
	}
	if (packet->may_be_verified) {
		copy(packet->kept_cookie, at(packet, packet->cookie), COOKIE_SIZE);
	}

	packet->end += OPT_SIZE;
	uint32_t nsid_size = server->nsid_size;
	if (packet->wants_nsid && nsid_size > 0 && nsid_size <= QFW_KERNEL_MAX_NSID) {
		copy(add_option(packet, OPTION_NSID, nsid_size), server->nsid, QFW_KERNEL_MAX_NSID);
	}
	if (echoes) {
		packet->kept_ecs[ECS_SCOPE] = packet->scope;
		copy(add_option(packet, OPTION_ECS, QFW_MIN(packet->ecs_size, LONGEST_ECS)),
		     packet->kept_ecs, LONGEST_ECS);
	}
	// mod-cookies returns a valid cookie as it came. It takes its secret to make a new one.
	if (packet->may_be_verified) {
		copy(add_option(packet, OPTION_COOKIE, COOKIE_SIZE), packet->kept_cookie,
		     COOKIE_SIZE);
	}
	if (packet->action == QFW_ACTION_REFUSE || packet->action == QFW_ACTION_HIDE) {
		write16(add_option(packet, OPTION_EDE, 2),
		        packet->action == QFW_ACTION_HIDE ? EDE_NOT_AUTHORITATIVE : EDE_PROHIBITED);
	}

	uint8_t *opt = at(packet, packet->question_end);
	write16(opt + 3, packet->is_v4 ? server->payload[true] : server->payload[false]);
	write16(opt + 5, 0);
	write16(opt + 7, packet->wants_dnssec ? FLAG_DO : 0);
	write16(opt + 9, packet->end - packet->question_end - OPT_SIZE);
}

/*! Turns the copy of the frame into the reply for its action. */
SEPARATE int write_reply(packet_t *packet)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (packet == NULL || policy == NULL) {
		return false;
	}
	uint8_t *flags = at(packet, packet->udp + UDP_SIZE + 2);
	uint32_t outcome = packet->action == QFW_ACTION_TRUNCATE ? FLAG_AA | FLAG_TC :
	                   packet->action == QFW_ACTION_SERVFAIL ? RCODE_SERVFAIL :
	                                                           RCODE_REFUSED;
	write16(flags, FLAG_QR | (read16(flags) & FLAG_RD) | outcome);
	packet->end = packet->question_end;
	if (packet->has_edns) {
		write_opt(packet, &policy->server);
	}
	turn_round(packet);
	return true;
}
