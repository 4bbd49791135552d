// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The table has two halves, and `epoch` tells which is shown. A half is an open hash table whose
 * slots point into a log of records.
 *
 * While a half is shown, no record in it changes and no slot becomes empty, so one store makes a
 * change. The other half takes a draft, or the live records once the log has too many dead ones.
 * A slow reader may find its half used again. It stays within bounds whatever it reads there, sees
 * that the epoch has moved, and starts over.
 */

#include "lib/kubernetes/table.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "lib/base/table.h"

/*! A record is the two words of the address, and then the start of a qfw_pod_t. */
#define ADDR_WORDS 2
#define POD_WORDS (sizeof(qfw_pod_t) / sizeof(uint64_t))
#define WORDS_PER_SLOT 32
/*! Fewer dead words than this are not worth a move. */
#define TOLERATED_WORDS (1 << 17)

/*! Any other slot has the top of the hash, and below it the place of a record. */
enum { EMPTY, REMOVED, FIRST_PLACE };

typedef _Atomic uint64_t word_t;

typedef struct {
	word_t *slots;
	word_t *log;
	/*! The writer's own. */
	size_t used_slots, live_slots;
	size_t used_words, live_words;
} half_t;

struct qfw_pod_table {
	word_t epoch; /*!< 0 before the first list. */
	size_t slot_count, word_count;
	qfw_secret_t secret;
	half_t halves[2];
};

_Static_assert(offsetof(qfw_pod_t, text) == sizeof(uint64_t), "the sizes are one word");

/*! Whoever sees a word of a half that is used again also sees the epoch that freed it. */
static uint64_t load(const word_t *word)
{
	return atomic_load_explicit(word, memory_order_acquire);
}

static void store(word_t *word, uint64_t value)
{
	atomic_store_explicit(word, value, memory_order_release);
}

qfw_pod_table_t *qfw_pod_table_new(size_t bytes, const qfw_secret_t *secret)
{
	qfw_pod_table_t *table = calloc(1, sizeof(*table));
	word_t *memory = table != NULL ? qfw_table_alloc_sparse(bytes) : NULL;
	if (memory == NULL) {
		free(table);
		return NULL;
	}
	size_t words = bytes / 2 / sizeof(word_t);
	table->secret = *secret;
	table->slot_count = words / WORDS_PER_SLOT;
	table->word_count = words - table->slot_count;
	for (size_t i = 0; i < QFW_COUNT(table->halves); i++) {
		table->halves[i].slots = memory + i * words;
		table->halves[i].log = memory + i * words + table->slot_count;
	}
	return table;
}

void qfw_pod_table_free(qfw_pod_table_t *table)
{
	if (table != NULL) {
		qfw_table_free((void *)table->halves[0].slots);
		free(table);
	}
}

static uint64_t hash_of(const qfw_pod_table_t *table, qfw_addr_t addr)
{
	return qfw_hash(&table->secret, &addr, sizeof(addr));
}

/*! Returns the address's slot and its record, or else the empty slot for it and no record. */
static word_t *probe(const qfw_pod_table_t *table, const half_t *half, qfw_addr_t addr,
                     const word_t **record)
{
	uint64_t hash = hash_of(table, addr);
	size_t index = (size_t)((hash & UINT32_MAX) * table->slot_count >> 32);
	*record = NULL;
	for (size_t tries = 0; tries < table->slot_count; tries++) {
		uint64_t slot = load(&half->slots[index]);
		if (slot == EMPTY) {
			break;
		}
		if (slot != REMOVED && slot >> 32 == hash >> 32) {
			const word_t *found = half->log + ((uint32_t)slot - FIRST_PLACE);
			if (load(found) == addr.high && load(found + 1) == addr.low) {
				*record = found;
				break;
			}
		}
		index = index + 1 < table->slot_count ? index + 1 : 0;
	}
	return &half->slots[index];
}

static size_t pod_words(const qfw_pod_t *pod)
{
	return 1 + ((size_t)pod->namespace_size + pod->name_size + pod->labels_size + 7) / 8;
}

static void read_sizes(const word_t *record, qfw_pod_t *pod)
{
	uint64_t word = record != NULL ? load(record + ADDR_WORDS) : 0;
	memcpy(pod, &word, sizeof(word));
}

/*! No record starts within POD_WORDS of the log's end, so any sizes are safe. */
static void read_pod(const word_t *record, bool with_labels, qfw_pod_t *pod)
{
	read_sizes(record, pod);
	pod->labels_size = with_labels ? pod->labels_size : 0;
	size_t count = QFW_MIN(pod_words(pod), POD_WORDS);
	for (size_t i = 1; record != NULL && i < count; i++) {
		uint64_t word = load(record + ADDR_WORDS + i);
		memcpy((char *)pod + i * sizeof(word), &word, sizeof(word));
	}
}

bool qfw_pod_table_find(const qfw_pod_table_t *table, qfw_addr_t addr, bool with_labels,
                        qfw_pod_t *pod)
{
	uint64_t epoch;
	do {
		const word_t *record = NULL;
		epoch = load(&table->epoch);
		if (epoch != 0) {
			(void)probe(table, &table->halves[epoch & 1], addr, &record);
		}
		read_pod(record, with_labels, pod);
	} while (epoch != load(&table->epoch));
	return epoch != 0;
}

static half_t *shown(qfw_pod_table_t *table)
{
	return &table->halves[load(&table->epoch) & 1];
}

static half_t *draft(qfw_pod_table_t *table)
{
	return &table->halves[~load(&table->epoch) & 1];
}

/*! What is live stays well below what a half holds, so that a move always buys many changes. */
static double fullness(const qfw_pod_table_t *table, size_t slots, size_t words)
{
	size_t most_slots = table->slot_count * 5 / 8;
	size_t most_words = (table->word_count - 2 * POD_WORDS) / 8 * 7;
	return QFW_MAX((double)slots / (double)most_slots, (double)words / (double)most_words);
}

static bool has_room(const qfw_pod_table_t *table, const half_t *half)
{
	return half->used_slots < table->slot_count * 3 / 4 &&
	       half->used_words + ADDR_WORDS + POD_WORDS <= table->word_count;
}

/*! A pod that replaces another takes its slot, so no reader finds the address free in between. */
static bool put(qfw_pod_table_t *table, half_t *half, qfw_addr_t addr, const qfw_pod_t *pod)
{
	const word_t *old;
	word_t *slot = probe(table, half, addr, &old);
	qfw_pod_t sizes;
	read_sizes(old, &sizes);
	size_t other_slots = half->live_slots - (old != NULL);
	size_t other_words = half->live_words - (old != NULL ? ADDR_WORDS + pod_words(&sizes) : 0);
	size_t count = pod != NULL ? ADDR_WORDS + pod_words(pod) : 0;
	if (pod != NULL &&
	    (!has_room(table, half) || fullness(table, other_slots + 1, other_words + count) > 1)) {
		return false;
	}
	half->live_slots = other_slots + (pod != NULL);
	half->live_words = other_words + count;
	if (pod == NULL) {
		if (old != NULL) {
			store(slot, REMOVED);
		}
		return true;
	}
	word_t *record = half->log + half->used_words;
	store(record, addr.high);
	store(record + 1, addr.low);
	for (size_t i = 0; i < count - ADDR_WORDS; i++) {
		uint64_t word;
		memcpy(&word, (const char *)pod + i * sizeof(word), sizeof(word));
		store(record + ADDR_WORDS + i, word);
	}
	store(slot, hash_of(table, addr) >> 32 << 32 | (half->used_words + FIRST_PLACE));
	half->used_slots += old == NULL;
	half->used_words += count;
	return true;
}

void qfw_pod_table_begin(qfw_pod_table_t *table)
{
	half_t *half = draft(table);
	// Reading leaves untouched pages unbacked.
	for (size_t i = 0; half->used_slots > 0 && i < table->slot_count; i++) {
		if (load(&half->slots[i]) != EMPTY) {
			store(&half->slots[i], EMPTY);
		}
	}
	half->used_slots = half->live_slots = half->used_words = half->live_words = 0;
}

bool qfw_pod_table_add(qfw_pod_table_t *table, qfw_addr_t addr, const qfw_pod_t *pod)
{
	return put(table, draft(table), addr, pod);
}

bool qfw_pod_table_commit(qfw_pod_table_t *table, size_t addresses)
{
	if (draft(table)->live_slots != addresses) {
		return false;
	}
	store(&table->epoch, load(&table->epoch) + 1);
	return true;
}

static void move_live_records(qfw_pod_table_t *table)
{
	const half_t *half = shown(table);
	qfw_pod_table_begin(table);
	for (size_t i = 0; i < table->slot_count; i++) {
		uint64_t slot = load(&half->slots[i]);
		if (slot != EMPTY && slot != REMOVED) {
			const word_t *record = half->log + ((uint32_t)slot - FIRST_PLACE);
			qfw_pod_t pod;
			read_pod(record, true, &pod);
			(void)qfw_pod_table_add(
				table, (qfw_addr_t){ load(record), load(record + 1) }, &pod);
		}
	}
	(void)qfw_pod_table_commit(table, half->live_slots);
}

bool qfw_pod_table_change(qfw_pod_table_t *table, qfw_addr_t addr, const qfw_pod_t *pod)
{
	const half_t *half = shown(table);
	if (pod != NULL &&
	    (!has_room(table, half) || half->used_words > 2 * half->live_words + TOLERATED_WORDS)) {
		move_live_records(table);
	}
	return put(table, shown(table), addr, pod);
}

qfw_pod_usage_t qfw_pod_table_usage(const qfw_pod_table_t *table)
{
	const half_t *half = &table->halves[load(&table->epoch) & 1];
	return (qfw_pod_usage_t){ half->live_slots,
		                  fullness(table, half->live_slots, half->live_words) };
}

bool qfw_pod_table_has_list(const qfw_pod_table_t *table)
{
	return load(&table->epoch) != 0;
}
