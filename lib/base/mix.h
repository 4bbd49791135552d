// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A keyed hash for the tables that the XDP program reads too. It has no libc and no 128-bit
 * product, which XXH3 needs.
 */

#pragma once

#include <stdint.h>

#include "lib/base/macros.h"

/*! Random, so that clients cannot choose their place in a table. */
typedef struct {
	uint64_t words[3];
} qfw_mix_key_t;

/*! Lets every bit of a number sway every other. No two numbers give the same result. */
QFW_INLINE uint64_t qfw_mix(uint64_t number)
{
	const uint64_t odd = UINT64_C(0xd6e8feb86659fd93);
	number = (number ^ number >> 32) * odd;
	number = (number ^ number >> 32) * odd;
	return number ^ number >> 32;
}

QFW_INLINE uint64_t qfw_mix_three(const qfw_mix_key_t *key, uint64_t a, uint64_t b, uint64_t c)
{
	uint64_t hash = qfw_mix(qfw_mix(a ^ key->words[0]) + (b ^ key->words[1]));
	return qfw_mix(hash + (c ^ key->words[2]));
}

/*!
 * A name is hashed from its last byte to its first, so one pass gives the hashes of all its
 * suffixes. The state starts as 0, and qfw_mix() of it is the hash of the bytes so far.
 */
QFW_INLINE uint64_t qfw_mix_byte(const qfw_mix_key_t *key, uint64_t state, uint8_t byte)
{
	state = (state + (key->words[0] ^ byte)) * (key->words[1] | 1);
	return state ^ state >> 32;
}

QFW_INLINE uint64_t qfw_mix_name(const qfw_mix_key_t *key, const uint8_t *name, size_t size)
{
	uint64_t state = 0;
	while (size-- > 0) {
		state = qfw_mix_byte(key, state, name[size]);
	}
	return qfw_mix(state);
}
