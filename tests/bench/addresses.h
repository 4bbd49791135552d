// SPDX-License-Identifier: GPL-3.0-or-later

/*! Seeded random prefixes and sources, the same on every machine. */

#pragma once

#include "lib/net/addr.h"

/*! Any start value will do for the state. */
uint64_t bench_random(uint64_t *state);

/*! Returns a blocklist-like prefix outside loopback, IPv4 for an even index and else IPv6. */
qfw_net_t bench_prefix(uint64_t *state, size_t index);

/*! Returns a unicast address. One counter gives none twice. */
qfw_addr_t bench_source_v4(uint32_t *counter);

/*! Returns an address in a regional registry's block. */
qfw_addr_t bench_source_v6(uint64_t *state);

/*! Returns an address of one of the providers in which the IPv6 prefixes cluster. */
qfw_addr_t bench_source_v6_clustered(uint64_t *state);
