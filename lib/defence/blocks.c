// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/blocks.h"

#include <sched.h>

#include "lib/base/table.h"
#include "lib/dns/name.h"

#define NOTICES 256U
#define SHAPES QFW_BLOCK_SHAPES
#define SWEEP_INTERVAL (250 * QFW_MILLISECOND)

struct qfw_blocks {
	_Atomic uint64_t *words;
	_Atomic uint32_t *durations; /*!< Those of the records, for readers without the lock. */
	size_t capacity;
	atomic_uint count;
	atomic_uint shape_count;
	atomic_uint shapes[SHAPES];
	qfw_mix_key_t key;
	atomic_uint changes;

	/*! These belong to whoever has set `busy`. */
	atomic_bool busy;
	qfw_notice_t *records; /*!< For each word, how its block started. */
	unsigned shape_users[SHAPES];
	/*! The holder of `busy` fills the queue, and the poller empties it without the lock. */
	qfw_notice_t notices[NOTICES];
	atomic_uint pushed, popped;
	atomic_size_t lost;
	qfw_time_t next_sweep; /*!< The poller's. */
};

qfw_blocks_t *qfw_blocks_new(size_t capacity, const qfw_secret_t *secret)
{
	qfw_blocks_t *blocks = qfw_table_alloc(sizeof(*blocks));
	if (blocks == NULL) {
		return NULL;
	}
	blocks->capacity = capacity;
	blocks->key = qfw_secret_mix_key(secret);
	blocks->words = qfw_table_alloc(capacity * sizeof(*blocks->words));
	blocks->records = qfw_table_alloc_sparse(capacity * sizeof(*blocks->records));
	blocks->durations = qfw_table_alloc_sparse(capacity * sizeof(*blocks->durations));
	if (blocks->words == NULL || blocks->records == NULL || blocks->durations == NULL) {
		qfw_blocks_free(blocks);
		return NULL;
	}
	return blocks;
}

void qfw_blocks_free(void *object)
{
	qfw_blocks_t *blocks = object;
	if (blocks != NULL) {
		qfw_table_free(blocks->words);
		qfw_table_free(blocks->durations);
		qfw_table_free(blocks->records);
		qfw_table_free(blocks);
	}
}

unsigned qfw_blocks_count(const qfw_blocks_t *blocks)
{
	return atomic_load_explicit(&blocks->count, memory_order_relaxed);
}

static qfw_hit_t find(const qfw_blocks_t *blocks, uint64_t hash, bool proven, qfw_time_t now)
{
	const _Atomic uint64_t *line = &blocks->words[hash & (blocks->capacity - QFW_BLOCK_WAYS)];
	qfw_hit_t hit = { 0 };
	for (unsigned way = 0; way < QFW_BLOCK_WAYS; way++) {
		uint64_t word = atomic_load_explicit(&line[way], memory_order_relaxed);
		hit = qfw_block_weigh(hit, word, hash, proven, now);
	}
	return hit;
}

qfw_hit_t qfw_blocks_find_source(const qfw_blocks_t *blocks, const qfw_query_t *query,
                                 qfw_time_t now)
{
	qfw_hit_t best = { 0 };
	unsigned count = atomic_load_explicit(&blocks->shape_count, memory_order_relaxed);
	for (unsigned i = 0; i < count && !qfw_action_stops(best.code, query); i++) {
		unsigned shape = atomic_load_explicit(&blocks->shapes[i], memory_order_relaxed);
		if (qfw_block_shape_fits(shape, query->source)) {
			uint64_t hash = qfw_block_hash_source(&blocks->key, query->source,
			                                      query->port, shape);
			qfw_hit_t hit = find(blocks, hash, qfw_query_proven(query), now);
			best = hit.found ? hit : best;
		}
	}
	return best;
}

static bool has_key(uint64_t word, uint64_t hash)
{
	return word != 0 && (word ^ hash) >> QFW_BLOCK_TAG_SHIFT == 0;
}

/*! Adds the blocks of a key to a cover. Without `now`, those count too that await the sweep. */
static void cover_key(const qfw_blocks_t *blocks, size_t first, uint64_t hash, bool proven,
                      const qfw_time_t *now, qfw_cover_t *cover)
{
	for (size_t slot = first; slot < first + QFW_BLOCK_WAYS; slot++) {
		uint64_t word = atomic_load_explicit(&blocks->words[slot], memory_order_acquire);
		if (has_key(word, hash) && !(proven && (word & QFW_BLOCK_UNVERIFIED_ONLY)) &&
		    (now == NULL || qfw_block_time_left(word, *now) >= 0)) {
			qfw_cover_add(cover, word & QFW_BLOCK_CODE_MASK,
			              atomic_load_explicit(&blocks->durations[slot],
			                                   memory_order_relaxed));
		}
	}
}

qfw_cover_t qfw_blocks_cover(const qfw_blocks_t *blocks, const qfw_query_t *query, qfw_time_t now)
{
	qfw_cover_t cover = { 0 };
	unsigned count = atomic_load_explicit(&blocks->shape_count, memory_order_relaxed);
	for (unsigned i = 0; i < count; i++) {
		unsigned shape = atomic_load_explicit(&blocks->shapes[i], memory_order_relaxed);
		if (qfw_block_shape_fits(shape, query->source)) {
			uint64_t hash = qfw_block_hash_source(&blocks->key, query->source,
			                                      query->port, shape);
			cover_key(blocks, hash & (blocks->capacity - QFW_BLOCK_WAYS), hash,
			          qfw_query_proven(query), &now, &cover);
		}
	}
	return cover;
}

qfw_hit_t qfw_blocks_find_suffix(const qfw_blocks_t *blocks, const knot_dname_t *suffix,
                                 size_t size, bool is_unserved, qfw_time_t now)
{
	return find(blocks, qfw_mix_name(&blocks->key, suffix, size), !is_unserved, now);
}

unsigned qfw_blocks_changes(const qfw_blocks_t *blocks)
{
	return blocks->changes;
}

/*! To leave a watched block out would let the program apply a milder one of the same source. */
static uint64_t word_for_copy(const qfw_blocks_t *blocks, size_t slot, const qfw_cover_t *strictest)
{
	uint64_t word = atomic_load_explicit(&blocks->words[slot], memory_order_relaxed);
	if ((word & QFW_BLOCK_CODE_MASK) == QFW_ACTION_ALLOW) {
		return word;
	}
	qfw_cover_t cover = { 0 };
	cover_key(blocks, slot - slot % QFW_BLOCK_WAYS, word, !(word & QFW_BLOCK_UNVERIFIED_ONLY),
	          NULL, &cover);
	return qfw_cover_includes(&cover, strictest) ?
	               word :
	               (word & ~(uint64_t)QFW_BLOCK_CODE_MASK) | QFW_BLOCK_WATCHED;
}

void qfw_blocks_copy(const qfw_blocks_t *blocks, const qfw_cover_t *strictest,
                     volatile qfw_blocks_copy_t *copy)
{
	copy->key = blocks->key;
	for (size_t slot = 0; slot < blocks->capacity; slot++) {
		uint64_t word = word_for_copy(blocks, slot, strictest);
		// A line that is only read stays in the caches of the cores that judge packets.
		if (copy->words[slot] != word) {
			copy->words[slot] = word;
		}
	}
	for (size_t i = 0; i < SHAPES; i++) {
		copy->shapes[i] = blocks->shapes[i];
	}
	copy->shape_count = blocks->shape_count;
	copy->capacity = qfw_blocks_any(blocks) ? (uint32_t)blocks->capacity : 0;
}

static bool try_lock(qfw_blocks_t *blocks)
{
	return !atomic_load_explicit(&blocks->busy, memory_order_relaxed) &&
	       !atomic_exchange_explicit(&blocks->busy, true, memory_order_acquire);
}

static void unlock(qfw_blocks_t *blocks)
{
	atomic_store_explicit(&blocks->busy, false, memory_order_release);
}

static void announce(qfw_blocks_t *blocks, const qfw_notice_t *record, qfw_change_t change)
{
	if (blocks->pushed - blocks->popped == NOTICES) {
		blocks->lost++;
		return;
	}
	qfw_notice_t *notice = &blocks->notices[blocks->pushed % NOTICES];
	*notice = *record;
	notice->change = change;
	blocks->pushed++;
}

/*! Counts a block in or out of its shape. Fails if there are too many shapes. */
static bool count_shape(qfw_blocks_t *blocks, const qfw_target_t *target, int change)
{
	if (target->is_suffix) {
		return true;
	}
	unsigned shape = qfw_block_shape(target->net, target->port_bits);
	unsigned place = SHAPES;
	for (unsigned i = SHAPES; i-- > 0;) {
		if (blocks->shapes[i] == shape ||
		    (blocks->shapes[i] == 0 && (place == SHAPES || blocks->shapes[place] == 0))) {
			place = i;
		}
	}
	if (place == SHAPES) {
		return false;
	}
	blocks->shape_users[place] += (unsigned)change;
	blocks->shapes[place] = blocks->shape_users[place] > 0 ? shape : 0;
	blocks->shape_count = QFW_MAX(blocks->shape_count, place + 1);
	return true;
}

static void release(qfw_blocks_t *blocks, size_t slot, bool has_ended)
{
	const qfw_notice_t *record = &blocks->records[slot];
	blocks->words[slot] = 0;
	blocks->count--;
	count_shape(blocks, &record->target, -1);
	blocks->changes++;
	if (has_ended && record->change != QFW_BLOCK_WARNING) {
		announce(blocks, record, QFW_BLOCK_ENDED);
	}
}

/*! Returns the slot of the block that a word prolongs or replaces, or else the capacity. */
static size_t find_own_slot(const qfw_blocks_t *blocks, size_t first, uint64_t word, bool is_suffix)
{
	size_t warning = blocks->capacity;
	for (size_t slot = first; slot < first + QFW_BLOCK_WAYS; slot++) {
		uint64_t held = blocks->words[slot];
		if (!has_key(held, word) || ((held ^ word) & QFW_BLOCK_UNVERIFIED_ONLY)) {
			continue;
		}
		if (is_suffix || !((held ^ word) & QFW_BLOCK_CODE_MASK)) {
			return slot;
		}
		warning = blocks->records[slot].change == QFW_BLOCK_WARNING ? slot : warning;
	}
	return warning;
}

/*! Returns the least needed slot that a word may take, or else the capacity. */
static size_t find_free_slot(const qfw_blocks_t *blocks, size_t first, uint64_t word,
                             qfw_time_t now)
{
	size_t choice = blocks->capacity;
	int64_t least = INT64_MAX;
	for (size_t slot = first; slot < first + QFW_BLOCK_WAYS; slot++) {
		uint64_t held = blocks->words[slot];
		int64_t worth = held != 0 ? qfw_block_time_left(held, now) : INT64_MIN;
		bool is_proven = worth >= 0 && !(held & QFW_BLOCK_UNVERIFIED_ONLY) &&
		                 (held & QFW_BLOCK_CODE_MASK) != 0;
		bool stops = worth >= 0 && (held & QFW_BLOCK_CODE_MASK) != 0;
		worth += (int64_t)(is_proven + stops) << 32;
		bool outranks = (is_proven && (word & QFW_BLOCK_UNVERIFIED_ONLY)) ||
		                (stops && (word & QFW_BLOCK_CODE_MASK) == 0);
		if (!outranks && worth < least) {
			least = worth;
			choice = slot;
		}
	}
	return choice;
}

static bool stops_fewer(qfw_action_t action, qfw_action_t other)
{
	return qfw_block_severity(action) < QFW_MIN(qfw_block_severity(other), QFW_SEVERITY_ERROR);
}

/*! `is_own` tells that the slot is from find_own_slot(). */
static void store(qfw_blocks_t *blocks, size_t slot, bool is_own, uint64_t word,
                  const qfw_notice_t *record, qfw_time_t now)
{
	uint64_t held = blocks->words[slot];
	const qfw_notice_t *old = &blocks->records[slot];
	bool same = is_own && qfw_block_time_left(held, now) >= 0;
	if (same &&
	    (stops_fewer(record->action, old->action) || record->change == QFW_BLOCK_WARNING)) {
		return;
	}
	bool is_shorter = qfw_block_time_left(word, now) < qfw_block_time_left(held, now);
	// A stricter detector's block starts under its own name, where a repeat only prolongs.
	bool is_stricter =
		!record->target.is_suffix && !is_shorter && record->duration > old->duration;
	if (same && old->change != QFW_BLOCK_WARNING && old->action == record->action &&
	    !is_stricter) {
		blocks->words[slot] = is_shorter ? (held & ~(uint64_t)QFW_BLOCK_CODE_MASK) |
		                                           (word & QFW_BLOCK_CODE_MASK) :
		                                   word;
		return;
	}
	if (!count_shape(blocks, &record->target, 1)) {
		return;
	}
	if (held != 0) {
		release(blocks, slot, !same);
	}
	blocks->records[slot] = *record;
	blocks->durations[slot] = record->duration;
	blocks->words[slot] = word;
	blocks->count++;
	announce(blocks, record, record->change);
}

bool qfw_blocks_add(qfw_blocks_t *blocks, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    qfw_change_t change, uint8_t code, qfw_time_t now)
{
	uint64_t hash =
		target->is_suffix ?
			qfw_mix_name(&blocks->key, target->suffix, qfw_name_size(target->suffix)) :
			qfw_block_hash_source(&blocks->key, target->net.addr, target->port,
	                                      qfw_block_shape(target->net, target->port_bits));
	uint32_t end = (uint32_t)((now + spec->duration * QFW_SECOND) >> QFW_BLOCK_TIME_SHIFT);
	uint64_t word =
		hash >> QFW_BLOCK_TAG_SHIFT << QFW_BLOCK_TAG_SHIFT |
		(uint64_t)end << QFW_BLOCK_END_SHIFT |
		(target->unverified_only || target->unserved_only ? QFW_BLOCK_UNVERIFIED_ONLY : 0) |
		code;
	qfw_notice_t record = {
		.change = change,
		.action = change != QFW_BLOCK_WARNING ? spec->action : QFW_ACTION_ALLOW,
		.code = code,
		.number = spec->number,
		.duration = spec->duration,
		.detector = spec->type,
		.target = *target,
	};
	if (spec->comment != NULL) {
		memcpy(record.comment, spec->comment, strnlen(spec->comment, QFW_COMMENT_SIZE - 1));
	}
	if (!try_lock(blocks)) {
		return false;
	}
	size_t first = hash & (blocks->capacity - QFW_BLOCK_WAYS);
	size_t own = find_own_slot(blocks, first, word, target->is_suffix);
	size_t slot = own < blocks->capacity ? own : find_free_slot(blocks, first, word, now);
	if (slot < blocks->capacity) {
		store(blocks, slot, slot == own, word, &record, now);
		blocks->changes++;
	}
	unlock(blocks);
	return true;
}

static bool has_run_out(const qfw_blocks_t *blocks, size_t slot, qfw_time_t now)
{
	uint64_t word = atomic_load_explicit(&blocks->words[slot], memory_order_relaxed);
	return word != 0 && qfw_block_time_left(word, now) < 0;
}

/*! Leaves room in the queue for new blocks, and the rest for the next call. */
static void sweep(qfw_blocks_t *blocks, qfw_time_t now)
{
	for (size_t slot = 0; slot < blocks->capacity; slot++) {
		if (!has_run_out(blocks, slot, now)) {
			continue;
		}
		if (blocks->pushed - blocks->popped >= NOTICES / 2 || !try_lock(blocks)) {
			return;
		}
		// A worker may have reused the slot since.
		if (has_run_out(blocks, slot, now)) {
			release(blocks, slot, true);
		}
		unlock(blocks);
	}
	blocks->next_sweep = now + SWEEP_INTERVAL;
}

size_t qfw_blocks_poll(qfw_blocks_t *blocks, qfw_time_t now, qfw_notify_f *notify, void *ctx)
{
	if (now >= blocks->next_sweep && qfw_blocks_any(blocks)) {
		sweep(blocks, now);
	}
	for (unsigned round = 0; round < NOTICES && blocks->popped != blocks->pushed; round++) {
		notify(&blocks->notices[blocks->popped % NOTICES], ctx);
		blocks->popped++;
	}
	return atomic_exchange(&blocks->lost, 0);
}

void qfw_blocks_put(qfw_blocks_t *blocks, const qfw_target_t *target, const qfw_block_spec_t *spec,
                    uint8_t code, qfw_time_t now)
{
	while (!qfw_blocks_add(blocks, target, spec, QFW_BLOCK_STARTED, code, now)) {
		sched_yield();
	}
}

static void lock(qfw_blocks_t *blocks)
{
	while (!try_lock(blocks)) {
		sched_yield();
	}
}

static bool is_live(const qfw_blocks_t *blocks, size_t slot, qfw_time_t now)
{
	uint64_t word = atomic_load_explicit(&blocks->words[slot], memory_order_relaxed);
	return word != 0 && qfw_block_time_left(word, now) >= 0;
}

static size_t match(qfw_blocks_t *blocks, const qfw_target_t *target, qfw_time_t now, bool removes)
{
	size_t count = 0;
	lock(blocks);
	for (size_t slot = 0; slot < blocks->capacity && qfw_blocks_any(blocks); slot++) {
		if (is_live(blocks, slot, now) &&
		    qfw_target_same(&blocks->records[slot].target, target)) {
			count++;
			if (removes) {
				release(blocks, slot, true);
			}
		}
	}
	unlock(blocks);
	return count;
}

bool qfw_blocks_has(qfw_blocks_t *blocks, const qfw_target_t *target, qfw_time_t now)
{
	return match(blocks, target, now, false) > 0;
}

size_t qfw_blocks_remove(qfw_blocks_t *blocks, const qfw_target_t *target, qfw_time_t now)
{
	return match(blocks, target, now, true);
}

void qfw_blocks_each(qfw_blocks_t *blocks, qfw_time_t now,
                     void (*visit)(const qfw_notice_t *block, uint32_t seconds_left, void *ctx),
                     void *ctx)
{
	for (size_t slot = 0; slot < blocks->capacity; slot++) {
		if (!is_live(blocks, slot, now)) {
			continue;
		}
		lock(blocks);
		qfw_notice_t block = blocks->records[slot];
		block.code = blocks->words[slot] & QFW_BLOCK_CODE_MASK;
		int32_t left = is_live(blocks, slot, now) ?
		                       qfw_block_time_left(blocks->words[slot], now) :
		                       -1;
		unlock(blocks);
		if (left >= 0) {
			visit(&block,
			      (uint32_t)((((qfw_time_t)left << QFW_BLOCK_TIME_SHIFT) +
			                  QFW_SECOND / 2) /
			                 QFW_SECOND),
			      ctx);
		}
	}
}
