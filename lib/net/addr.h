// SPDX-License-Identifier: GPL-3.0-or-later

/*! Addresses to and from sockets and text. */

#pragma once

#include <endian.h>
#include <netinet/in.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/error.h"
#include "lib/net/prefix.h"

typedef struct {
	char text[INET6_ADDRSTRLEN * 2];
} qfw_addr_text_t;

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

/*! Tells if it is 0.0.0.0 or "::". */
static inline bool qfw_addr_is_any(qfw_addr_t addr)
{
	return qfw_addr_equal(addr, qfw_addr_v4(0)) || qfw_addr_equal(addr, (qfw_addr_t){ 0, 0 });
}

/*! Returns the size of what it has written. */
socklen_t qfw_addr_to_socket(qfw_addr_t addr, uint16_t port, struct sockaddr_storage *socket);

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
