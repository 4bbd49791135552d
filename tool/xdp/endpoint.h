// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the helper tells the XDP program itself, in maps that knotd never gets. */

#pragma once

#include "lib/net/prefix.h"

#define QFW_MAX_ENDPOINTS 65536

/*! The key of the map "endpoints": where knotd listens. Its value is a byte, 1 for a wildcard. */
typedef struct {
	qfw_addr_t addr;
	uint64_t port;
} qfw_endpoint_t;

/*! An item of the map "devices", in which those in use come first. */
typedef struct {
	uint32_t index;
	uint8_t mac[6];
} qfw_device_t;
