// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "lib/base/mix.h"

/*! Random bytes that keep clients from choosing their place in a table. */
typedef struct {
	uint8_t bytes[XXH3_SECRET_SIZE_MIN];
} qfw_secret_t;

QFW_INLINE uint64_t qfw_hash(const qfw_secret_t *secret, const void *data, size_t size)
{
	return XXH3_64bits_withSecret(data, size, secret->bytes, sizeof(secret->bytes));
}

static inline qfw_mix_key_t qfw_secret_mix_key(const qfw_secret_t *secret)
{
	qfw_mix_key_t key;
	memcpy(&key, secret->bytes, sizeof(key));
	return key;
}

/*! Gives one key several unrelated hashes. Variant 0 is the hash itself. */
QFW_INLINE uint64_t qfw_hash_vary(uint64_t hash, uint32_t variant)
{
	return hash + variant * UINT64_C(0x9e3779b97f4a7c15);
}

/*! Tells contents apart. It is no defence against someone who writes the configuration. */
typedef XXH128_hash_t qfw_digest_t;

/*! Returns the digest of everything in `digest` followed by the bytes. */
qfw_digest_t qfw_digest_add(qfw_digest_t digest, const void *data, size_t size);

/*! Returns the digest of a string. */
qfw_digest_t qfw_digest_of(const char *text);
