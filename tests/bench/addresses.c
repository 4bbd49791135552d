// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/addresses.h"

#define PROVIDERS 20000

/*! SplitMix64. */
uint64_t bench_random(uint64_t *state)
{
	uint64_t x = *state += UINT64_C(0x9e3779b97f4a7c15);
	x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
	return x ^ x >> 31;
}

static unsigned between(uint64_t *state, unsigned low, unsigned high)
{
	return low + (unsigned)(bench_random(state) % (high - low + 1));
}

static bool is_unicast(uint32_t number)
{
	unsigned first = number >> 24;
	return first != 0 && first != 10 && first != 127 && first < 224;
}

qfw_addr_t bench_source_v4(uint32_t *counter)
{
	uint32_t x;
	do {
		// Each step can be undone, so different counts give different addresses.
		x = ++*counter;
		x = (x ^ x >> 16) * 0x7feb352dU;
		x = (x ^ x >> 15) * 0x846ca68bU;
		x ^= x >> 16;
	} while (!is_unicast(x));
	return qfw_addr_v4(x);
}

qfw_addr_t bench_source_v6(uint64_t *state)
{
	static const struct {
		uint32_t start;
		unsigned length;
	} blocks[] = {
		{ 0x20014000, 20 }, // RIPE NCC, ARIN, APNIC and AFRINIC, early allocations
		{ 0x24000000, 12 }, // APNIC
		{ 0x26000000, 12 }, // ARIN
		{ 0x28000000, 12 }, // LACNIC
		{ 0x2a000000, 12 }, // RIPE NCC
		{ 0x2c0f0000, 16 }, // AFRINIC
	};
	unsigned pick = between(state, 0, QFW_COUNT(blocks) - 1);
	uint64_t rest = bench_random(state) >> blocks[pick].length;
	return (qfw_addr_t){ (uint64_t)blocks[pick].start << 32 | rest, bench_random(state) };
}

qfw_addr_t bench_source_v6_clustered(uint64_t *state)
{
	// A provider is a /32. Low numbers come up most, as a few providers fill real lists.
	uint64_t provider = between(state, 0, between(state, 0, PROVIDERS - 1));
	uint64_t high = bench_source_v6(&provider).high >> 32 << 32 | bench_random(state) >> 32;
	return (qfw_addr_t){ high, bench_random(state) };
}

static qfw_net_t prefix_v4(uint64_t *state)
{
	uint32_t number;
	do {
		number = (uint32_t)bench_random(state);
	} while (!is_unicast(number));
	unsigned share = between(state, 0, 99);
	unsigned length = share < 70 ? 32 : share < 98 ? 24 : between(state, 20, 23);
	return (qfw_net_t){ qfw_addr_v4(number), QFW_V4_OFFSET + length };
}

static qfw_net_t prefix_v6(uint64_t *state)
{
	unsigned share = between(state, 0, 99);
	if (share < 2) {
		// Inside a provider, these would swallow its other entries and shrink the table.
		qfw_addr_t addr = bench_source_v6(state);
		return (qfw_net_t){ addr, between(state, 32, 47) };
	}
	unsigned length = share < 30 ? 48 : share < 45 ? 56 : share < 85 ? 64 : 128;
	return (qfw_net_t){ bench_source_v6_clustered(state), length };
}

qfw_net_t bench_prefix(uint64_t *state, size_t index)
{
	qfw_net_t net = index % 2 == 0 ? prefix_v4(state) : prefix_v6(state);
	net.addr = qfw_net_range(net).first;
	return net;
}
