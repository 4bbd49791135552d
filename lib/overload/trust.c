// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/overload/trust.h"

#include <limits.h>

#include "lib/base/table.h"

/*! The periods without a query after which a source is forgotten: two days, or three hours. */
#define KNOWN_LASTS 576U
#define CANDIDATE_LASTS 36U

/*! In its first period, a source's usual rate can rise by this each second. */
#define FIRST_RISE 256U
/*! Later, it can rise by a quarter and this in each period, so a flood cannot creep up far. */
#define LATER_RISE 48U

/*! A word of usage. */
#define COUNT 0, 24
#define PEAK 24, 24
#define SECOND 48, 16

/*! From this count on, a query adds the stride or nothing, so threads seldom write the same line.
 */
#define COUNTED_SINGLY 256U
#define STRIDE 16U

#define get qfw_trust_get
#define load(atomic) atomic_load_explicit(atomic, memory_order_relaxed)
#define store(atomic, value) atomic_store_explicit(atomic, value, memory_order_relaxed)

/*! A value that is too large for the field becomes the largest. */
QFW_INLINE uint64_t set(uint64_t word, unsigned first, unsigned width, uint32_t value)
{
	uint64_t mask = (UINT64_C(1) << width) - 1;
	return (word & ~(mask << first)) | QFW_MIN(value, mask) << first;
}

bool qfw_trust_init(qfw_trust_t *trust, qfw_mix_key_t key)
{
	trust->key = key;
	trust->bounds = QFW_CALM_BOUNDS;
	trust->words = qfw_table_alloc(QFW_TRUST_SLOTS * sizeof(*trust->words));
	trust->usage = qfw_table_alloc(QFW_TRUST_SLOTS * sizeof(*trust->usage));
	return trust->words != NULL && trust->usage != NULL;
}

void qfw_trust_clear(qfw_trust_t *trust)
{
	qfw_table_free(trust->words);
	qfw_table_free(trust->usage);
}

/*! Returns the source's word and its slot, or 0. */
QFW_INLINE uint64_t find(const qfw_trust_t *trust, uint64_t hash, size_t *slot)
{
	size_t first = qfw_trust_line(hash);
#pragma GCC unroll 8
	for (size_t way = 0; way < QFW_TRUST_WAYS; way++) {
		uint64_t word = load(&trust->words[first + way]);
		if (qfw_trust_is_of(word, hash)) {
			*slot = first + way;
			return word;
		}
	}
	return 0;
}

/*! Fails if another thread has changed the slot, and then the source's next query tries again. */
static bool replace(qfw_trust_t *trust, size_t slot, uint64_t seen, uint64_t word)
{
	if (!atomic_compare_exchange_strong_explicit(&trust->words[slot], &seen, word,
	                                             memory_order_relaxed, memory_order_relaxed)) {
		return false;
	}
	if (qfw_trust_is_known(word) != qfw_trust_is_known(seen)) {
		trust->known += qfw_trust_is_known(word) ? 1 : -1U;
	}
	if (load(&trust->is_overloaded)) {
		trust->changes++;
	}
	return true;
}

/*! A proof is worth as much as the history that makes a source known. 0 is for a free slot. */
QFW_INLINE unsigned rank_of(uint64_t word)
{
	unsigned periods =
		get(word, QFW_TRUST_PERIODS) + get(word, QFW_TRUST_PROVEN) * QFW_REGULAR_PERIODS;
	return periods * 2 + (get(word, QFW_TRUST_USUAL) > 0);
}

/*! Equals are told apart by the hash, so that a newcomer is not always the next to go. */
QFW_INLINE uint64_t find_weakest(const qfw_trust_t *trust, uint64_t hash, size_t *slot)
{
	uint64_t weakest = 0;
	unsigned least = UINT_MAX;
	// One that was seen in a single period will do as well as a free slot, and ends the search.
	for (size_t i = 0; i < QFW_TRUST_WAYS && least > 2; i++) {
		size_t place = qfw_trust_line(hash) + (hash + i) % QFW_TRUST_WAYS;
		uint64_t word = load(&trust->words[place]);
		if (rank_of(word) < least) {
			least = rank_of(word);
			weakest = word;
			*slot = place;
		}
	}
	return weakest;
}

QFW_INLINE uint64_t first_word(const qfw_trust_t *trust, uint64_t hash)
{
	uint64_t word = hash >> QFW_TRUST_TAG_SHIFT << QFW_TRUST_TAG_SHIFT;
	return set(set(word, QFW_TRUST_PERIODS, 1), QFW_TRUST_SEEN, load(&trust->period));
}

/*! A candidate that has come back is only worn down, so one that keeps coming stays. */
static void admit_candidate(qfw_trust_t *trust, uint64_t hash)
{
	size_t slot = 0;
	uint64_t weakest = find_weakest(trust, hash, &slot);
	uint32_t periods = get(weakest, QFW_TRUST_PERIODS);
	if (!qfw_trust_is_known(weakest)) {
		uint64_t word = periods > 1 ? set(weakest, QFW_TRUST_PERIODS, periods - 1) :
		                              first_word(trust, hash);
		(void)atomic_compare_exchange_strong_explicit(&trust->words[slot], &weakest, word,
		                                              memory_order_relaxed,
		                                              memory_order_relaxed);
	}
}

/*! Returns the word as it now is, or 0. A proof in calm outranks one in overload. */
QFW_NOINLINE static uint64_t prove(qfw_trust_t *trust, uint64_t hash, uint64_t word, size_t *slot)
{
	uint64_t seen = word != 0 ? word : find_weakest(trust, hash, slot);
	uint64_t next = set(word != 0 ? word : first_word(trust, hash), QFW_TRUST_PROVEN, 1);
	if (!load(&trust->is_overloaded)) {
		next = set(next, QFW_TRUST_USUAL, QFW_MAX(get(next, QFW_TRUST_USUAL), 1));
	}
	if (!replace(trust, *slot, seen, next)) {
		return 0;
	}
	if (!qfw_trust_is_known(word)) {
		store(&trust->usage[*slot], 0);
		trust->proofs++;
	}
	return next;
}

static uint32_t in_units(uint32_t rate)
{
	return (rate + QFW_USUAL_UNIT - 1) / QFW_USUAL_UNIT;
}

/*! For a source's first query in a period. Its usual rate falls by half in under four hours. */
QFW_NOINLINE static uint64_t start_period(qfw_trust_t *trust, size_t slot, uint64_t word)
{
	uint64_t usage = load(&trust->usage[slot]);
	uint32_t usual = get(word, QFW_TRUST_USUAL);
	uint32_t peak = qfw_trust_is_known(word) ?
	                        in_units(QFW_MAX(get(usage, PEAK), get(usage, COUNT))) :
	                        0;
	usual = QFW_MIN(QFW_MAX(peak, usual - (usual + 62) / 64),
	                usual + usual / 4 + in_units(LATER_RISE));

	uint64_t next = set(word, QFW_TRUST_SEEN, load(&trust->period));
	next = set(next, QFW_TRUST_PERIODS, get(word, QFW_TRUST_PERIODS) + 1);
	next = set(next, QFW_TRUST_USUAL, usual);
	if (replace(trust, slot, word, next)) {
		store(&trust->usage[slot], 0);
	}
	return next;
}

/*! Tells if a source has only just become known, and so has no usual rate to speak of. */
static bool is_new(uint64_t word)
{
	uint32_t periods = get(word, QFW_TRUST_PERIODS);
	return periods <= 2 || periods == QFW_REGULAR_PERIODS;
}

/*! For a known source's first query in a second. Returns its usage. */
QFW_NOINLINE static uint64_t start_second(qfw_trust_t *trust, size_t slot, uint64_t *word,
                                          uint64_t usage)
{
	uint32_t second = load(&trust->second);
	uint32_t elapsed = (uint16_t)(second - get(usage, SECOND));
	uint64_t next = set(*word, QFW_TRUST_RETRIES,
	                    get(*word, QFW_TRUST_RETRIES) >> QFW_MIN(elapsed, 16));
	uint32_t peak = get(usage, PEAK);
	if (!load(&trust->is_overloaded)) {
		uint32_t usual = get(next, QFW_TRUST_USUAL);
		uint32_t rate = in_units(get(usage, COUNT));
		peak = QFW_MAX(peak, get(usage, COUNT));
		if (is_new(next) && rate > usual) {
			next = set(next, QFW_TRUST_USUAL,
			           QFW_MIN(rate, usual + in_units(FIRST_RISE)));
		}
	}
	if (next != *word && replace(trust, slot, *word, next)) {
		*word = next;
	}
	usage = set(set(0, SECOND, second), PEAK, peak);
	store(&trust->usage[slot], usage);
	return usage;
}

qfw_standing_t qfw_trust_visit(qfw_trust_t *trust, const qfw_query_t *query, uint32_t draw)
{
	uint64_t hash = qfw_trust_hash(&trust->key, query->source);
	size_t slot = 0;
	uint64_t word = find(trust, hash, &slot);
	bool is_calm = !load(&trust->is_overloaded);
	bool is_verified = qfw_query_verified(query);
	if (QFW_UNLIKELY(is_verified) && qfw_query_proven(query) && !get(word, QFW_TRUST_PROVEN)) {
		word = prove(trust, hash, word, &slot);
	} else if (word == 0 && is_calm) {
		admit_candidate(trust, hash);
	}
	if (word != 0 && QFW_UNLIKELY(get(word, QFW_TRUST_SEEN) != load(&trust->period)) &&
	    is_calm) {
		word = start_period(trust, slot, word);
	}
	if (!qfw_trust_is_known(word)) {
		return is_verified ? QFW_STANDING_TRUSTED : QFW_STANDING_UNKNOWN;
	}

	uint64_t usage = load(&trust->usage[slot]);
	if (QFW_UNLIKELY(get(usage, SECOND) != load(&trust->second))) {
		usage = start_second(trust, slot, &word, usage);
	}
	// The XDP program cannot tell a valid cookie, so in calm those count for the usual rate.
	if (QFW_UNLIKELY(is_verified) && !(is_calm && query->proto == QFW_PROTO_UDP)) {
		if (!is_calm && qfw_query_is_stream(query)) {
			(void)replace(
				trust, slot, word,
				set(word, QFW_TRUST_RETRIES, get(word, QFW_TRUST_RETRIES) + 1));
		}
		return QFW_STANDING_TRUSTED;
	}
	uint32_t count = get(usage, COUNT);
	if (count < COUNTED_SINGLY || draw % STRIDE == 0) {
		store(&trust->usage[slot],
		      set(usage, COUNT, count + (count < COUNTED_SINGLY ? 1 : STRIDE)));
	}
	return is_verified ? QFW_STANDING_TRUSTED :
	                     qfw_standing_of(word, count + 1, load(&trust->bounds));
}

qfw_client_t qfw_trust_look_up(const qfw_trust_t *trust, qfw_addr_t source)
{
	size_t slot = 0;
	uint64_t word = find(trust, qfw_trust_hash(&trust->key, source), &slot);
	qfw_client_t client = { .is_proven = get(word, QFW_TRUST_PROVEN),
		                .is_known = qfw_trust_is_known(word),
		                .periods = get(word, QFW_TRUST_PERIODS),
		                .standing = QFW_STANDING_UNKNOWN };
	if (client.is_known) {
		uint64_t usage = load(&trust->usage[slot]);
		client.usual = get(word, QFW_TRUST_USUAL) * QFW_USUAL_UNIT;
		client.allowance = qfw_trust_allowance(word, trust->bounds);
		client.rate = get(usage, SECOND) == trust->second ? get(usage, COUNT) : 0;
		client.standing = qfw_standing_of(word, client.rate + 1, trust->bounds);
	}
	return client;
}

/*! The number of a period wraps around, but not before this has seen to every word. */
static void forget_idle(qfw_trust_t *trust)
{
	for (size_t slot = 0; slot < QFW_TRUST_SLOTS; slot++) {
		uint64_t word = load(&trust->words[slot]);
		uint32_t idle = (trust->period - get(word, QFW_TRUST_SEEN)) % QFW_PERIOD_NUMBERS;
		if (word != 0 &&
		    idle > (qfw_trust_is_known(word) ? KNOWN_LASTS : CANDIDATE_LASTS)) {
			(void)replace(trust, slot, word, 0);
		}
	}
}

void qfw_trust_tick(qfw_trust_t *trust, bool is_overloaded, qfw_time_t now)
{
	uint32_t second = (uint16_t)(now / QFW_SECOND);
	uint32_t elapsed = trust->has_ticked ? (uint16_t)(second - trust->second) : 0;
	trust->has_ticked = true;
	trust->second = second;
	trust->is_overloaded = is_overloaded;
	trust->seconds_of_period += is_overloaded ? 0 : elapsed;
	if (trust->seconds_of_period >= QFW_PERIOD_SECONDS) {
		trust->seconds_of_period = 0;
		trust->period = (trust->period + 1) % QFW_PERIOD_NUMBERS;
		forget_idle(trust);
	}
}

void qfw_trust_restore(qfw_trust_t *trust, size_t slot, uint64_t word)
{
	(void)replace(trust, slot, trust->words[slot], set(word, QFW_TRUST_RETRIES, 0));
}
