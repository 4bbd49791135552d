// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/heavy_hitters.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/hash.h"

static size_t lightest(const qfw_heavy_t *heavy)
{
	size_t place = 0;
	uint64_t least = heavy->ranks[0];
	for (size_t i = 1; i < heavy->count; i++) {
		if (heavy->ranks[i] < least) {
			least = heavy->ranks[i];
			place = i;
		}
	}
	return place;
}

void qfw_heavy_add(qfw_heavy_t *heavy, const char *text, size_t length, uint64_t weight)
{
	uint64_t hash = XXH3_64bits(text, length);
	size_t place = 0;
	while (place < heavy->count && heavy->hashes[place] != hash) {
		place++;
	}
	if (place == heavy->count) {
		if (heavy->count < QFW_HEAVY_SIZE) {
			heavy->ranks[heavy->count++] = 0;
		} else {
			place = lightest(heavy);
		}
		heavy->hashes[place] = hash;
		heavy->weights[place] = 0;
		*(char *)mempcpy(heavy->texts[place], text, QFW_MIN(length, QFW_HEAVY_TEXT - 1)) =
			'\0';
	}
	heavy->ranks[place] += weight;
	heavy->weights[place] += weight;
}

static int by_weight(const void *a, const void *b, void *ctx)
{
	const qfw_heavy_t *heavy = ctx;
	size_t x = *(const size_t *)a;
	size_t y = *(const size_t *)b;
	return heavy->weights[x] != heavy->weights[y] ?
	               QFW_ORDER(heavy->weights[y], heavy->weights[x]) :
	               strcmp(heavy->texts[x], heavy->texts[y]);
}

size_t qfw_heavy_order(const qfw_heavy_t *heavy, size_t limit, size_t places[QFW_HEAVY_SIZE])
{
	for (size_t i = 0; i < heavy->count; i++) {
		places[i] = i;
	}
	qsort_r(places, heavy->count, sizeof(*places), by_weight, (void *)heavy);
	return QFW_MIN(limit, heavy->count);
}
