// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/answer_cache.h"

#include <pthread.h>

#include "lib/net/ecs.h"
#include "tests/unit/support.h"

/*! It has one set of eight places, so every name competes with every other. */
#define ONE_SET_BYTES 6000
#define WAYS 8U
#define HALF_LIFE 1800U

static qfw_answer_cache_t *new_cache(size_t bytes)
{
	qfw_secret_t secret = test_secret();
	qfw_answer_cache_t *cache = qfw_answer_cache_new(bytes, &secret);
	ck_assert_ptr_nonnull(cache);
	return cache;
}

static qfw_lookup_t lookup_of(const char *text)
{
	const knot_dname_t *name = test_name(text);
	qfw_lookup_t lookup = { .qtype = 1, .name_size = (uint8_t)knot_dname_size(name) };
	memcpy(lookup.name, name, lookup.name_size);
	return lookup;
}

/*! The serial is the TTL, and gives each byte of the records. */
static void make_answer(qfw_answer_t *answer, uint32_t serial, size_t size)
{
	qfw_answer_set_empty(answer, KNOT_RCODE_NOERROR, KNOT_EDNS_EDE_NONE);
	answer->head.ttl = serial;
	answer->head.size = answer->head.essential = (uint16_t)size;
	for (size_t i = 0; i < size; i++) {
		answer->records[i] = (uint8_t)(serial + i);
	}
}

static bool is_whole(const qfw_answer_t *answer)
{
	for (size_t i = 0; i < answer->head.size; i++) {
		if (answer->records[i] != (uint8_t)(answer->head.ttl + i)) {
			return false;
		}
	}
	return answer->head.size == answer->head.essential;
}

static void store(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup, const qfw_answer_t *answer,
                  qfw_time_t now)
{
	qfw_answer_cache_store(cache, lookup, answer, qfw_answer_cache_flushes(cache), now);
}

static bool has(qfw_answer_cache_t *cache, const qfw_lookup_t *lookup, qfw_time_t now, bool is_use)
{
	qfw_answer_t answer;
	return qfw_answer_cache_find(cache, lookup, now, is_use, &answer, &(qfw_time_t){ 0 });
}

#define STEPS 4000U

/*! The model is a list of all that was ever stored. A serial is a position in it. */
typedef struct {
	qfw_lookup_t asked;
	unsigned scope;
	size_t size;
	bool is_live;
} stored_t;

typedef struct {
	stored_t *all;
	uint32_t count;
} model_t;

/*! A scope beyond the subnet that was sent holds only for that very subnet (RFC 7871). */
static bool is_exact(const stored_t *entry)
{
	return entry->asked.family == 0 || entry->scope > entry->asked.length;
}

static unsigned narrowness(const stored_t *entry)
{
	return is_exact(entry) ? QFW_ADDR_BITS : entry->scope;
}

static bool serves(const stored_t *entry, const qfw_lookup_t *lookup)
{
	const qfw_lookup_t *asked = &entry->asked;
	if (!entry->is_live || asked->pool != lookup->pool || asked->qtype != lookup->qtype ||
	    asked->dnssec_ok != lookup->dnssec_ok ||
	    asked->checking_disabled != lookup->checking_disabled ||
	    !knot_dname_is_equal(asked->name, lookup->name)) {
		return false;
	}
	if (is_exact(entry)) {
		return asked->family == lookup->family && asked->length == lookup->length &&
		       asked->subnet == lookup->subnet;
	}
	if (entry->scope == 0) {
		return lookup->family != 0;
	}
	return asked->family == lookup->family && lookup->length >= entry->scope &&
	       (asked->subnet ^ lookup->subnet) >> (64 - entry->scope) == 0;
}

static const stored_t *model_find(const model_t *model, const qfw_lookup_t *lookup)
{
	const stored_t *best = NULL;
	for (const stored_t *entry = model->all; entry < model->all + model->count; entry++) {
		if (serves(entry, lookup) &&
		    (best == NULL || narrowness(entry) > narrowness(best))) {
			best = entry;
		}
	}
	return best;
}

static void model_store(model_t *model, const stored_t *added)
{
	for (stored_t *entry = model->all; entry < model->all + model->count; entry++) {
		entry->is_live &=
			!serves(entry, &added->asked) || narrowness(entry) < narrowness(added);
	}
	model->all[model->count++] = *added;
}

static size_t model_flush(model_t *model, const knot_dname_t *name)
{
	size_t removed = 0;
	for (stored_t *entry = model->all; entry < model->all + model->count; entry++) {
		if (entry->is_live && knot_dname_in_bailiwick(entry->asked.name, name) >= 0) {
			entry->is_live = false;
			removed++;
		}
	}
	return removed;
}

/*! They differ in few bits, so that subnets often contain each other. */
static qfw_lookup_t random_lookup(void)
{
	static const char *const names[] = { "org", "example.org", "a.example.org",
		                             "anexample.org" };
	static const unsigned lengths[] = { 8, 20, 24, 24, QFW_SUBNET_BITS_V6 };
	qfw_lookup_t lookup = lookup_of(names[test_below(QFW_COUNT(names))]);
	uint64_t variant = test_below(16);
	lookup.pool = variant == 0;
	lookup.qtype += variant == 1;
	lookup.dnssec_ok = variant == 2;
	lookup.checking_disabled = variant == 3;
	lookup.family = (uint8_t)test_below(3);
	if (lookup.family != 0) {
		lookup.subnet = test_random() & UINT64_C(0x0100110000000100);
		qfw_lookup_shorten(&lookup,
		                   lengths[test_below(QFW_COUNT(lengths) -
		                                      (lookup.family == QFW_ECS_FAMILY_V4))]);
	}
	return lookup;
}

static void store_in_both(qfw_answer_cache_t *cache, model_t *model, const qfw_lookup_t *lookup)
{
	static const unsigned scopes[] = { 0, 7, 8, 19, 20, 23, 24, 32, 56, 64, 128 };
	size_t choices = lookup->family == QFW_ECS_FAMILY_V6 ? QFW_COUNT(scopes) : 8;
	stored_t entry = { *lookup, lookup->family != 0 ? scopes[test_below(choices)] : 0,
		           test_below(test_below(4) == 0 ? 1400 : 300), true };
	qfw_answer_t answer;
	make_answer(&answer, model->count, entry.size);
	answer.head.scope = (uint8_t)entry.scope;
	store(cache, lookup, &answer, TEST_EPOCH + model->count);
	model_store(model, &entry);
}

/*! Returns true for a hit. A cache without room may have lost any answer, and so give a wider one.
 */
static bool find_in_both(qfw_answer_cache_t *cache, const model_t *model,
                         const qfw_lookup_t *lookup, bool has_room)
{
	const stored_t *best = model_find(model, lookup);
	qfw_answer_t answer;
	qfw_time_t stored;
	if (!qfw_answer_cache_find(cache, lookup, TEST_EPOCH, true, &answer, &stored)) {
		EXPECT(best == NULL || !has_room, "answer %td is lost", best - model->all);
		return false;
	}
	uint32_t serial = answer.head.ttl;
	EXPECT(serial < model->count, "answer %u was never stored", serial);
	const stored_t *entry = &model->all[serial];
	EXPECT(has_room ? entry == best : serves(entry, lookup), "answer %u is the wrong one",
	       serial);
	EXPECT(is_whole(&answer) && answer.head.size == entry->size &&
	               answer.head.scope == entry->scope && stored == TEST_EPOCH + serial,
	       "answer %u has changed", serial);
	return true;
}

static void compare_with_model(size_t bytes, bool has_room)
{
	qfw_answer_cache_t *cache = new_cache(bytes);
	model_t model = { test_alloc(STEPS * sizeof(stored_t)), 0 };
	unsigned hits = 0;
	for (unsigned step = 1; step <= STEPS; step++) {
		qfw_lookup_t lookup = random_lookup();
		if (step % 200 == 0) {
			const knot_dname_t *name = step < STEPS ? lookup.name : test_name(".");
			size_t removed = qfw_answer_cache_flush(cache, name);
			size_t expected = model_flush(&model, name);
			EXPECT(has_room ? removed == expected : removed <= expected,
			       "%zu are flushed, of %zu", removed, expected);
		} else if (test_below(3) == 0) {
			store_in_both(cache, &model, &lookup);
		} else {
			hits += find_in_both(cache, &model, &lookup, has_room);
		}
	}
	ck_assert_uint_gt(hits, STEPS / 20);
	ck_assert_uint_eq(qfw_answer_cache_entries(cache), 0);
	qfw_answer_cache_free(cache);
}

TEST(a_cache_with_room_agrees_with_a_list)
{
	compare_with_model(16 << 20, true);
}

TEST(a_crowded_cache_forgets_but_is_never_wrong)
{
	compare_with_model((size_t)4 * ONE_SET_BYTES, false);
}

TEST(an_answer_that_a_flush_has_overtaken_is_not_stored)
{
	qfw_answer_cache_t *cache = new_cache(ONE_SET_BYTES);
	qfw_lookup_t lookup = lookup_of("example.org");
	qfw_answer_t answer;
	make_answer(&answer, 1, 16);
	unsigned flushes = qfw_answer_cache_flushes(cache);
	ck_assert_uint_eq(qfw_answer_cache_flush(cache, lookup.name), 0);
	qfw_answer_cache_store(cache, &lookup, &answer, flushes, TEST_EPOCH);
	ck_assert(!has(cache, &lookup, TEST_EPOCH, false));
	store(cache, &lookup, &answer, TEST_EPOCH);
	ck_assert(has(cache, &lookup, TEST_EPOCH, false));
	qfw_answer_cache_free(cache);
}

TEST(each_size_replaces_the_last_and_is_kept_whole_or_not_at_all)
{
	static const size_t edges[] = { 256, 640, 1536, 4608, 16384 };
	qfw_answer_cache_t *cache = new_cache(4 << 20);
	qfw_lookup_t lookup = lookup_of("example.org");
	qfw_answer_t answer, found;
	bool is_kept = false;
	for (size_t i = 0; i < QFW_COUNT(edges); i++) {
		for (size_t size = edges[i] - 128; size <= edges[i]; size++) {
			make_answer(&answer, (uint32_t)size, size);
			store(cache, &lookup, &answer, TEST_EPOCH);
			is_kept = qfw_answer_cache_find(cache, &lookup, TEST_EPOCH, true, &found,
			                                &(qfw_time_t){ 0 });
			EXPECT(is_kept ? memcmp(&found, &answer, qfw_answer_size(&answer)) == 0 :
			                 size > 16384 - 128,
			       "size %zu", size);
			EXPECT(qfw_answer_cache_entries(cache) == is_kept, "size %zu", size);
		}
	}
	ck_assert(!is_kept);
	qfw_answer_cache_free(cache);
}

#define RIVALS 20U

/*! The model of a name that competes for the one set. */
typedef struct {
	qfw_lookup_t lookup;
	bool is_held;
	unsigned weight;
	uint32_t used; /*!< The second. */
	bool exists;
} rival_t;

static unsigned weight_at(const rival_t *rival, uint32_t second)
{
	unsigned weight = rival->is_held ? rival->weight : 0;
	for (uint32_t idle = second - rival->used; idle >= HALF_LIFE; idle -= HALF_LIFE) {
		weight /= 2;
	}
	return weight;
}

static bool yields_before(const rival_t *a, const rival_t *b, uint32_t second)
{
	unsigned own = weight_at(a, second), other = weight_at(b, second);
	return own != other ? own < other : a->used < b->used;
}

/*! Returns false if there is no place for it. */
static bool admit(qfw_answer_cache_t *cache, rival_t *rivals, rival_t *added, bool exists,
                  uint32_t second)
{
	qfw_answer_t answer;
	qfw_answer_set_empty(&answer, exists ? KNOT_RCODE_NOERROR : KNOT_RCODE_NXDOMAIN,
	                     KNOT_EDNS_EDE_NONE);
	store(cache, &added->lookup, &answer, second * QFW_SECOND);

	unsigned held = 0, weight = weight_at(added, second);
	rival_t *weakest = NULL;
	for (rival_t *rival = rivals; rival < rivals + RIVALS; rival++) {
		if (!rival->is_held || rival == added) {
			continue;
		}
		held++;
		if (weight_at(rival, second) > 2 && (rival->exists || !exists)) {
			continue;
		}
		// Among equals, the cache may choose.
		if (weakest == NULL || yields_before(rival, weakest, second) ||
		    (!yields_before(weakest, rival, second) &&
		     !has(cache, &rival->lookup, 0, false))) {
			weakest = rival;
		}
	}
	if (held == WAYS) {
		if (weakest == NULL) {
			return false;
		}
		weakest->is_held = false;
	}
	*added = (rival_t){ added->lookup, true, QFW_MAX(weight, (unsigned)exists), second - 1,
		            exists };
	return true;
}

TEST(the_lightest_entry_gives_way_but_a_heavy_one_only_if_it_denies_a_name)
{
	qfw_answer_cache_t *cache = new_cache(ONE_SET_BYTES);
	rival_t rivals[RIVALS];
	uint32_t second = TEST_EPOCH / QFW_SECOND;
	for (unsigned i = 0; i < RIVALS; i++) {
		rivals[i] = (rival_t){ lookup_of(test_format("n%u.org", i)), .used = second };
	}
	unsigned stores = 0, refusals = 0;
	for (unsigned step = 0; step < STEPS; step++) {
		second +=
			test_below(200) == 0 ? test_below(UINT64_C(4) * HALF_LIFE) : test_below(2);
		rival_t *rival = &rivals[test_below(RIVALS)];
		if (test_below(4) == 0) {
			stores++;
			refusals += !admit(cache, rivals, rival, test_below(2), second);
		} else if (has(cache, &rival->lookup, second * QFW_SECOND, true) &&
		           rival->used < second) {
			rival->weight = QFW_MIN(weight_at(rival, second) + 1, 15U);
			rival->used = second;
		}
		for (unsigned i = 0; i < RIVALS; i++) {
			EXPECT(has(cache, &rivals[i].lookup, second * QFW_SECOND, false) ==
			               rivals[i].is_held,
			       "name %u in step %u", i, step);
		}
	}
	ck_assert(refusals > 0 && refusals < stores);
	qfw_answer_cache_free(cache);
}

#define READERS 2U
#define RACING_NAMES 12U
/*! Each side goes on until the other has done as many, however the threads are scheduled. */
#define RACING_TURNS 30000U

typedef struct {
	qfw_answer_cache_t *cache;
	qfw_lookup_t lookups[RACING_NAMES];
	atomic_uint hits;
	atomic_uint torn;
	atomic_bool is_over;
} race_t;

static void *read_on(void *object)
{
	race_t *race = object;
	qfw_answer_t answer;
	qfw_time_t stored;
	for (unsigned name = 0; !race->is_over; name = (name + 1) % RACING_NAMES) {
		if (qfw_answer_cache_find(race->cache, &race->lookups[name], TEST_EPOCH, true,
		                          &answer, &stored)) {
			race->torn += !is_whole(&answer) ||
			              answer.head.ttl % RACING_NAMES != name ||
			              stored != TEST_EPOCH + answer.head.ttl;
			race->hits++;
		}
	}
	return NULL;
}

TEST(readers_that_race_a_writer_get_no_torn_answer)
{
	race_t race = { .cache = new_cache(ONE_SET_BYTES) };
	for (unsigned i = 0; i < RACING_NAMES; i++) {
		race.lookups[i] = lookup_of(test_format("%s.org", test_repeat("n", i + 1)));
	}
	pthread_t readers[READERS];
	for (unsigned i = 0; i < READERS; i++) {
		ck_assert_int_eq(pthread_create(&readers[i], NULL, read_on, &race), 0);
	}
	qfw_answer_t answer;
	for (uint32_t serial = 0; serial < RACING_TURNS || race.hits < RACING_TURNS; serial++) {
		const qfw_lookup_t *lookup = &race.lookups[serial % RACING_NAMES];
		make_answer(&answer, serial, test_below(160));
		store(race.cache, lookup, &answer, TEST_EPOCH + serial);
		if (test_below(100) == 0) {
			(void)qfw_answer_cache_flush(race.cache, lookup->name);
		}
	}
	race.is_over = true;
	for (unsigned i = 0; i < READERS; i++) {
		pthread_join(readers[i], NULL);
	}
	ck_assert_uint_eq(race.torn, 0);
	qfw_answer_cache_free(race.cache);
}
