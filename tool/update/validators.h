// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a web server said about a file, kept in FILE.http so that the next request is conditional.
 */

#pragma once

#include "lib/base/error.h"
#include "lib/base/hash.h"

/*! Each is "" if the server gave none. */
typedef struct {
	char etag[256];
	char last_modified[64];
} qfw_validators_t;

/*! Keeps a header's value, unless it is too long or not printable. */
void qfw_validator_set(char *validator, size_t room, const char *text);

/*! Returns none, unless they were stored for this very URL and these contents. */
qfw_validators_t qfw_validators_load(const char *path, const char *url, qfw_digest_t contents);

/*! A failure only makes the next download a whole one. */
void qfw_validators_store(const qfw_validators_t *validators, const char *path, const char *url,
                          qfw_digest_t contents);
