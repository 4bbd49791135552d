// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/answer_cache.h"

#include <pthread.h>
#include <stdalign.h>
#include <stdlib.h>

#include "lib/base/table.h"
#include "lib/dns/name.h"
#include "lib/limit/slots.h"

#define WAYS 8U
#define WORD sizeof(uint64_t)
/*! No newcomer replaces an entry that weighs more. */
#define REPLACEABLE 2U
/*! An entry loses half its weight for each time that it is idle this long. */
#define HALF_LIFE_SECONDS 1800U

static const struct {
	uint32_t entry_size;
	unsigned percent; /*!< Of the cache's memory. */
} shapes[] = { { 256, 40 }, { 640, 25 }, { 1536, 20 }, { 4608, 10 }, { 16384, 5 } };

typedef _Atomic uint64_t word_t;

/*! It is read and written only as atomic words, so that a torn read is defined, and found out. */
typedef struct {
	word_t version; /*!< Odd while it is being written. */
	word_t stored;
	word_t words[]; /*!< The lookup, and from the next word on the answer. */
} entry_t;

typedef struct {
	qfw_slot_t *heads; /*!< 0 for a place that is free. */
	char *entries;
	uint32_t sets;
	uint32_t entry_size;
} table_t;

struct qfw_answer_cache {
	qfw_secret_t secret;
	table_t tables[QFW_COUNT(shapes)];
	/*! For each family, a bit for each length of scope that has been stored. */
	word_t scopes[2];
	atomic_uint flushes;
	alignas(QFW_CACHE_LINE) pthread_mutex_t lock;
	atomic_size_t entries;
};

typedef struct {
	qfw_slot_t *head;
	entry_t *entry;
	size_t room; /*!< In its words, in bytes. */
} place_t;

qfw_answer_cache_t *qfw_answer_cache_new(size_t bytes, const qfw_secret_t *secret)
{
	qfw_answer_cache_t *cache = qfw_table_alloc(sizeof(*cache));
	if (cache == NULL) {
		return NULL;
	}
	cache->secret = *secret;
	pthread_mutex_init(&cache->lock, NULL);
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		table_t *table = &cache->tables[i];
		table->entry_size = shapes[i].entry_size;
		table->sets = (uint32_t)(bytes / 100 * shapes[i].percent /
		                         (WAYS * (table->entry_size + sizeof(qfw_slot_t))));
		if (table->sets == 0) {
			break;
		}
		size_t places = (size_t)table->sets * WAYS;
		table->heads = qfw_table_alloc(places * sizeof(qfw_slot_t));
		table->entries = qfw_table_alloc_sparse(places * table->entry_size);
		if (table->heads == NULL || table->entries == NULL) {
			qfw_answer_cache_free(cache);
			return NULL;
		}
	}
	return cache;
}

void qfw_answer_cache_free(void *object)
{
	qfw_answer_cache_t *cache = object;
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		qfw_table_free(cache->tables[i].heads);
		qfw_table_free(cache->tables[i].entries);
	}
	pthread_mutex_destroy(&cache->lock);
	qfw_table_free(cache);
}

#define EACH_TABLE(table, cache)                                                                   \
	for (const table_t *(table) = (cache)->tables;                                             \
	     (table) < (cache)->tables + QFW_COUNT(shapes) && (table)->sets > 0; (table)++)

static size_t words_for(size_t size)
{
	return (size + WORD - 1) / WORD;
}

static void load(void *to, const word_t *from, size_t size)
{
	for (size_t done = 0; done < size; done += WORD) {
		uint64_t word = atomic_load_explicit(from++, memory_order_acquire);
		if (QFW_LIKELY(size - done >= WORD)) {
			memcpy((char *)to + done, &word, WORD);
		} else {
			memcpy((char *)to + done, &word, size - done);
		}
	}
}

static void save(word_t *to, const void *from, size_t size)
{
	for (size_t done = 0; done < size; done += WORD) {
		uint64_t word = 0;
		memcpy(&word, (const char *)from + done, QFW_MIN(WORD, size - done));
		atomic_store_explicit(to++, word, memory_order_release);
	}
}

static place_t place_at(const table_t *table, size_t index)
{
	return (place_t){ &table->heads[index],
		          (entry_t *)(table->entries + index * table->entry_size),
		          table->entry_size - sizeof(entry_t) };
}

static size_t first_way(const table_t *table, uint64_t hash)
{
	return (size_t)((uint64_t)(uint32_t)hash * table->sets >> 32) * WAYS;
}

/*! Without the lock, the result holds only if the entry's version stays the same. */
static bool holds(place_t place, const qfw_lookup_t *key)
{
	qfw_lookup_t held;
	size_t size = qfw_lookup_size(key);
	if (size > place.room) {
		return false;
	}
	load(&held, place.entry->words, size);
	return memcmp(&held, key, size) == 0;
}

/*! Leaves the entry's version from before the comparison. */
static bool locate(const qfw_answer_cache_t *cache, const qfw_lookup_t *key, uint64_t hash,
                   place_t *place, uint64_t *version)
{
	EACH_TABLE(table, cache)
	{
		size_t first = first_way(table, hash);
		for (size_t index = first; index < first + WAYS; index++) {
			uint64_t head =
				atomic_load_explicit(&table->heads[index], memory_order_acquire);
			if ((head ^ hash) >> 32 != 0 || head == 0) {
				continue;
			}
			*place = place_at(table, index);
			*version =
				atomic_load_explicit(&place->entry->version, memory_order_acquire);
			if (holds(*place, key)) {
				return true;
			}
		}
	}
	return false;
}

static unsigned weight_of(uint64_t head, uint32_t second)
{
	uint32_t halvings = qfw_slot_idle(head, second) / HALF_LIFE_SECONDS;
	return qfw_slot_weight(head) >> QFW_MIN(halvings, 8U);
}

/*! A busy entry's head is written once a second, so threads do not fight over it. */
static void note_use(qfw_slot_t *slot, uint64_t hash, uint32_t second)
{
	uint64_t head = atomic_load_explicit(slot, memory_order_relaxed);
	if (head != 0 && (head ^ hash) >> 32 == 0 && qfw_slot_idle(head, second) > 0) {
		unsigned weight = QFW_MIN(weight_of(head, second) + 1, QFW_SLOT_MAX_WEIGHT);
		(void)atomic_compare_exchange_strong(
			slot, &head,
			qfw_slot_make((qfw_visit_t){ .hash = hash, .second = second }, weight));
	}
}

typedef struct {
	qfw_time_t now;
	bool is_use;
	qfw_answer_t *answer;
	qfw_time_t *stored;
} search_t;

static bool find(qfw_answer_cache_t *cache, const qfw_lookup_t *key, search_t search)
{
	uint64_t hash = qfw_hash(&cache->secret, key, qfw_lookup_size(key));
	size_t skipped = words_for(qfw_lookup_size(key));
	place_t place;
	uint64_t version;
	if (!locate(cache, key, hash, &place, &version) ||
	    skipped * WORD + sizeof(qfw_answer_head_t) > place.room) {
		return false;
	}
	const word_t *words = place.entry->words + skipped;
	load(search.answer, words, sizeof(qfw_answer_head_t));
	size_t size = qfw_answer_size(search.answer);
	load(search.answer, words, QFW_MIN(size, place.room - skipped * WORD));
	*search.stored = atomic_load_explicit(&place.entry->stored, memory_order_acquire);
	if (version % 2 != 0 ||
	    atomic_load_explicit(&place.entry->version, memory_order_acquire) != version) {
		return false;
	}
	if (search.is_use) {
		note_use(place.head, hash, qfw_second(search.now));
	}
	return true;
}

/*! An answer with a scope of 0 is for both families. */
static void make_scope(qfw_lookup_t *key, unsigned length)
{
	key->is_scope = true;
	key->family = length > 0 ? key->family : 0;
	qfw_lookup_shorten(key, length);
}

bool qfw_answer_cache_find(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup, qfw_time_t now,
                           bool is_use, qfw_answer_t *answer, qfw_time_t *stored)
{
	search_t search = { now, is_use, answer, stored };
	if (find(cache, lookup, search)) {
		return true;
	}
	if (lookup->family == 0) {
		return false;
	}
	qfw_lookup_t key;
	memcpy(&key, lookup, qfw_lookup_size(lookup));
	uint64_t lengths =
		(atomic_load_explicit(&cache->scopes[lookup->family - 1], memory_order_relaxed) |
	         1) &
		((UINT64_C(2) << lookup->length) - 1);
	while (lengths != 0) {
		make_scope(&key, 63U - (unsigned)__builtin_clzll(lengths));
		if (find(cache, &key, search)) {
			return true;
		}
		lengths ^= UINT64_C(1) << key.length;
	}
	return false;
}

static void vacate(qfw_answer_cache_t *cache, place_t place)
{
	cache->entries -= atomic_exchange(place.head, 0) != 0;
}

/*! Frees the key's place if it has one, and returns the weight that it had. */
static unsigned forget(qfw_answer_cache_t *cache, const qfw_lookup_t *key, uint32_t second)
{
	place_t place;
	uint64_t version;
	if (!locate(cache, key, qfw_hash(&cache->secret, key, qfw_lookup_size(key)), &place,
	            &version)) {
		return 0;
	}
	unsigned weight = weight_of(*place.head, second);
	vacate(cache, place);
	return weight;
}

/*! A lookup meets the narrower entries first, so an old one would hide the new answer for good. */
static unsigned forget_narrower(qfw_answer_cache_t *cache, qfw_lookup_t *key, unsigned scope,
                                uint32_t second)
{
	unsigned weight = forget(cache, key, second);
	if (key->family == 0 || scope > key->length) {
		return weight;
	}
	cache->scopes[key->family - 1] |= UINT64_C(1) << scope;
	uint64_t lengths = cache->scopes[key->family - 1];
	for (unsigned length = key->length + 1U; length-- > scope;) {
		if (lengths >> length & 1) {
			make_scope(key, length);
			unsigned own = forget(cache, key, second);
			weight = QFW_MAX(weight, own);
		}
	}
	return weight;
}

static bool is_nxdomain(place_t place)
{
	qfw_lookup_t held;
	qfw_answer_head_t head;
	load(&held, place.entry->words, offsetof(qfw_lookup_t, name));
	load(&head, place.entry->words + words_for(qfw_lookup_size(&held)), sizeof(head));
	return head.rcode == KNOT_RCODE_NXDOMAIN;
}

/*!
 * A free place comes first, then the lightest, then the one that has been idle longest. For a name
 * that exists, no NXDOMAIN is too heavy: a flood can repeat its names.
 */
static bool choose_place(const table_t *table, uint64_t hash, uint32_t second, unsigned weight,
                         bool exists, place_t *place)
{
	size_t first = first_way(table, hash);
	uint64_t best = UINT64_MAX;
	for (size_t index = first; index < first + WAYS; index++) {
		uint64_t head = table->heads[index];
		uint64_t held = weight_of(head, second);
		uint64_t rank = head != 0 ? held << 32 | ~qfw_slot_idle(head, second) : 0;
		if (rank < best && (held <= REPLACEABLE || held < weight ||
		                    (exists && is_nxdomain(place_at(table, index))))) {
			best = rank;
			*place = place_at(table, index);
		}
	}
	return best != UINT64_MAX;
}

static void fill(place_t place, const qfw_lookup_t *key, const qfw_answer_t *answer, qfw_time_t now)
{
	entry_t *entry = place.entry;
	entry->version++;
	entry->stored = now;
	save(entry->words, key, qfw_lookup_size(key));
	save(entry->words + words_for(qfw_lookup_size(key)), answer, qfw_answer_size(answer));
	entry->version++;
}

static void store(qfw_answer_cache_t *cache, qfw_lookup_t *key, const qfw_answer_t *answer,
                  qfw_time_t now)
{
	uint32_t second = qfw_second(now);
	unsigned weight = forget_narrower(cache, key, answer->head.scope, second);
	// A name that exists outweighs those of a flood from the start.
	bool exists = answer->head.rcode == KNOT_RCODE_NOERROR;
	weight = QFW_MAX(weight, (unsigned)exists);
	uint64_t hash = qfw_hash(&cache->secret, key, qfw_lookup_size(key));
	size_t size =
		sizeof(entry_t) + words_for(qfw_lookup_size(key)) * WORD + qfw_answer_size(answer);
	EACH_TABLE(table, cache)
	{
		place_t place;
		if (size <= table->entry_size &&
		    choose_place(table, hash, second, weight, exists, &place)) {
			vacate(cache, place);
			fill(place, key, answer, now);
			// It is dated a second back, so that its first use counts whenever it
			// comes.
			*place.head = qfw_slot_make(
				(qfw_visit_t){ .hash = hash, .second = second - 1 }, weight);
			cache->entries++;
			return;
		}
	}
}

void qfw_answer_cache_store(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup,
                            const qfw_answer_t *answer, unsigned flushes, qfw_time_t now)
{
	qfw_lookup_t key;
	memcpy(&key, lookup, qfw_lookup_size(lookup));
	pthread_mutex_lock(&cache->lock);
	if (flushes == cache->flushes) {
		store(cache, &key, answer, now);
	}
	pthread_mutex_unlock(&cache->lock);
}

static bool is_under(place_t place, const knot_dname_t *name)
{
	qfw_lookup_t held;
	load(&held, place.entry->words, offsetof(qfw_lookup_t, name));
	load(&held, place.entry->words, qfw_lookup_size(&held));
	return qfw_name_under(held.name, name);
}

size_t qfw_answer_cache_flush(qfw_answer_cache_t *cache, const knot_dname_t *name)
{
	pthread_mutex_lock(&cache->lock);
	cache->flushes++;
	size_t before = cache->entries;
	EACH_TABLE(table, cache)
	{
		for (size_t index = 0; index < (size_t)table->sets * WAYS; index++) {
			place_t place = place_at(table, index);
			if (*place.head != 0 && (name[0] == 0 || is_under(place, name))) {
				vacate(cache, place);
			}
		}
	}
	size_t removed = before - cache->entries;
	pthread_mutex_unlock(&cache->lock);
	return removed;
}

unsigned qfw_answer_cache_flushes(const qfw_answer_cache_t *cache)
{
	return cache->flushes;
}

size_t qfw_answer_cache_entries(const qfw_answer_cache_t *cache)
{
	return cache->entries;
}
