// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/ranking.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/hash.h"

#define SETS 2048
#define WAYS 8
#define PLACES ((size_t)SETS * WAYS)

typedef struct {
	uint64_t score; /*!< The count, or the peak rate. */
	qfw_last_second_t second;
} place_t;

/*! Space-Saving, within each set: a new key replaces the lightest, and inherits its weight. */
typedef struct {
	uint64_t hashes[WAYS];
	uint64_t weights[WAYS];
} set_t;

struct qfw_ranking {
	size_t key_size;
	set_t sets[SETS];
	place_t places[PLACES];
	uint8_t keys[];
};

qfw_ranking_t *qfw_ranking_new(size_t longest_key)
{
	qfw_ranking_t *ranking = calloc(1, sizeof(*ranking) + PLACES * longest_key);
	if (ranking != NULL) {
		ranking->key_size = longest_key;
	}
	return ranking;
}

/*! Returns the place of the key, which may have been another's. */
static size_t find(qfw_ranking_t *ranking, const void *key, size_t size)
{
	uint64_t hash = XXH3_64bits(key, size);
	set_t *set = &ranking->sets[hash % SETS];
	size_t first = hash % SETS * WAYS, lightest = 0;
	for (size_t way = 0; way < WAYS; way++) {
		if (set->hashes[way] == hash) {
			return first + way;
		}
		lightest = set->weights[way] < set->weights[lightest] ? way : lightest;
	}
	set->hashes[lightest] = hash;
	ranking->places[first + lightest] = (place_t){ 0 };
	memcpy(ranking->keys + (first + lightest) * ranking->key_size, key, size);
	return first + lightest;
}

static uint64_t *weight_of(qfw_ranking_t *ranking, size_t place)
{
	return &ranking->sets[place / WAYS].weights[place % WAYS];
}

void qfw_ranking_count(qfw_ranking_t *ranking, const void *key, size_t size)
{
	size_t place = find(ranking, key, size);
	++*weight_of(ranking, place);
	ranking->places[place].score++;
}

uint32_t qfw_last_second_add(qfw_last_second_t *second, qfw_time_t now)
{
	uint64_t slot = (uint64_t)now / (QFW_SECOND / QFW_RATE_SLOTS);
	if (slot - second->slot >= QFW_RATE_SLOTS) {
		*second = (qfw_last_second_t){ .slot = slot };
	}
	while (second->slot < slot) {
		uint32_t *oldest = &second->counts[++second->slot % QFW_RATE_SLOTS];
		second->sum -= *oldest;
		*oldest = 0;
	}
	second->counts[slot % QFW_RATE_SLOTS]++;
	return ++second->sum;
}

/*! The weight is the peak itself, so that quiet keys cannot push out one that was once busy. */
void qfw_ranking_count_rate(qfw_ranking_t *ranking, const void *key, size_t size, qfw_time_t now)
{
	size_t index = find(ranking, key, size);
	place_t *place = &ranking->places[index];
	uint32_t rate = qfw_last_second_add(&place->second, now);
	place->score = QFW_MAX(place->score, rate);
	*weight_of(ranking, index) = place->score;
}

static int by_score(const void *a, const void *b, void *ctx)
{
	const qfw_ranking_t *ranking = ctx;
	size_t x = *(const uint16_t *)a, y = *(const uint16_t *)b, size = ranking->key_size;
	if (ranking->places[x].score != ranking->places[y].score) {
		return ranking->places[x].score < ranking->places[y].score ? 1 : -1;
	}
	return memcmp(ranking->keys + x * size, ranking->keys + y * size, size);
}

json_t *qfw_ranking_json(const qfw_ranking_t *ranking, size_t limit, qfw_key_json_f *value)
{
	uint16_t order[PLACES];
	size_t count = 0;
	for (size_t i = 0; i < PLACES; i++) {
		if (ranking->places[i].score > 0) {
			order[count++] = (uint16_t)i;
		}
	}
	qsort_r(order, count, sizeof(*order), by_score, (void *)ranking);

	json_t *rows = json_array();
	for (size_t i = 0; i < count && i < limit; i++) {
		json_array_append_new(
			rows, json_pack("{so sI}", "value",
		                        value(ranking->keys + order[i] * ranking->key_size),
		                        "count", (json_int_t)ranking->places[order[i]].score));
	}
	return rows;
}

void qfw_ranking_free(qfw_ranking_t *ranking)
{
	free(ranking);
}
