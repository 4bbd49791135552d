// SPDX-License-Identifier: GPL-3.0-or-later

/*! The EDNS Client Subnet option (RFC 7871). */

#pragma once

#include "lib/net/addr.h"

/*! Reads the option's data. Fails if it is malformed. */
bool qfw_ecs_parse(const uint8_t *data, size_t size, qfw_net_t *subnet);

/*! Tells if a resolver at `source` could honestly be asking for clients in `subnet`. */
bool qfw_ecs_plausible(qfw_net_t subnet, qfw_addr_t source);
