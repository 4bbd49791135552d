// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/hash.h"

#include <string.h>

qfw_digest_t qfw_digest_add(qfw_digest_t digest, const void *data, size_t size)
{
	qfw_digest_t pair[] = { digest, XXH3_128bits(size > 0 ? data : "", size) };
	return XXH3_128bits(pair, sizeof(pair));
}

qfw_digest_t qfw_digest_of(const char *text)
{
	return qfw_digest_add((qfw_digest_t){ 0 }, text, strlen(text));
}
