// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/limit/limiter.h"

#include <stdalign.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "lib/base/table.h"

#define SWEEP_SHARES 256
#define WEIGHT_MASK (QFW_HEAD_HAS_PAST - 1)

struct qfw_limiter {
	/*! A line that threads write, apart from those that they only read. */
	alignas(QFW_CACHE_LINE) qfw_head_t total_head;
	qfw_past_t total_past;
	size_t swept;
	qfw_secret_t secret;
	qfw_head_t *heads;
	qfw_past_t *pasts;
	uint32_t lines;
	bool has_avx2;
	qfw_batches_t batches;
};

void qfw_limiter_free(void *object)
{
	qfw_limiter_t *limiter = object;
	if (limiter != NULL) {
		qfw_table_free(limiter->heads);
		qfw_table_free(limiter->pasts);
		qfw_table_free(limiter);
	}
}

/*! The line comes from the low 29 bits of the hash, which the owner's mark does not use. */
QFW_INLINE size_t line_start(const qfw_limiter_t *limiter, uint64_t hash)
{
	return (size_t)((uint64_t)(uint32_t)(hash << 3) * limiter->lines >> 32) * QFW_LIMITER_WAYS;
}

inline __attribute__((always_inline)) uint64_t qfw_limiter_locate(const qfw_limiter_t *limiter,
                                                                  qfw_addr_t source)
{
	uint64_t hash = qfw_hash(&limiter->secret, &source, sizeof(source));
	// For reading only, or threads would take the line of a busy window from each other.
	__builtin_prefetch(&limiter->heads[line_start(limiter, hash)]);
	return hash;
}

QFW_INLINE bool is_owner(uint64_t head, uint64_t hash)
{
	return ((head ^ hash) & QFW_HEAD_OWNER) == 0;
}

QFW_INLINE uint32_t weight_of(uint64_t head, unsigned tick)
{
	return head & WEIGHT_MASK & -(uint32_t)!qfw_head_expired(head, tick);
}

/*!
 * The way that a source takes if it is among the lightest. Were that always the first, each
 * newcomer would push out the one before it, and a new heavy sender would rarely live to be counted
 * twice.
 */
QFW_INLINE unsigned favourite_way(uint64_t hash)
{
	return (unsigned)(hash >> 61);
}

/*! Returns the way of the source's own head, or else that of the lightest. */
QFW_NOINLINE static unsigned choose_portable(const qfw_head_t *line, uint64_t hash, unsigned tick)
{
	unsigned shuffle = favourite_way(hash);
	uint32_t best = UINT32_MAX;
#pragma GCC unroll 8
	for (unsigned way = 0; way < QFW_LIMITER_WAYS; way++) {
		uint64_t head = atomic_load_explicit(&line[way], memory_order_relaxed);
		if (is_owner(head, hash)) {
			return way;
		}
		best = QFW_MIN(best, weight_of(head, tick) * QFW_LIMITER_WAYS + (way ^ shuffle));
	}
	return (best % QFW_LIMITER_WAYS) ^ shuffle;
}

#ifdef __x86_64__
/*! For what reads heads without atomics: it only chooses, and the chosen one is read again. */
#define UNORDERED __attribute__((no_sanitize("thread")))

UNORDERED __attribute__((target("avx2,bmi2"))) static unsigned
choose_avx2(const qfw_head_t *line, uint64_t hash, unsigned tick)
{
	__m256i front = _mm256_load_si256((const __m256i *)line);
	__m256i back = _mm256_load_si256((const __m256i *)line + 1);

	// Gathering halves of heads into 32-bit lanes leaves the ways in this order.
	__m256i ways = _mm256_setr_epi32(0, 1, 4, 5, 2, 3, 6, 7);
	__m256i low = (__m256i)_mm256_shuffle_ps((__m256)front, (__m256)back, 0x88);
	__m256i high = (__m256i)_mm256_shuffle_ps((__m256)front, (__m256)back, 0xdd);

	const int tick_shift = QFW_HEAD_TICK_SHIFT - 32;
	__m256i owners = _mm256_or_si256(_mm256_slli_epi32(high, 32 - tick_shift),
	                                 _mm256_srli_epi32(low, tick_shift));
	__m256i wanted = _mm256_set1_epi32((int)(hash >> tick_shift));
	__m256i differs = _mm256_srli_epi32(_mm256_xor_si256(owners, wanted),
	                                    __builtin_ctzll(QFW_HEAD_OWNER) - tick_shift);
	__m256i own = _mm256_cmpeq_epi32(differs, _mm256_setzero_si256());

	__m256i horizon = _mm256_set1_epi32((int)(((tick + QFW_TICK_SKEW + 1) << tick_shift) - 1));
	__m256i age = _mm256_srli_epi32(_mm256_sub_epi32(horizon, high), tick_shift);
	__m256i live = _mm256_cmpgt_epi32(_mm256_set1_epi32(QFW_TICK_SKEW + QFW_WINDOW_TICKS), age);
	__m256i weight = _mm256_and_si256(_mm256_slli_epi32(low, 4), live);

	// The lowest rank wins. Only the source's own head lacks the bit above the way.
	unsigned shuffle = favourite_way(hash);
	__m256i rank = _mm256_xor_si256(ways, _mm256_set1_epi32((int)(shuffle | QFW_LIMITER_WAYS)));
	rank = _mm256_andnot_si256(_mm256_slli_epi32(own, 3), _mm256_or_si256(rank, weight));
	__m128i best =
		_mm_min_epu32(_mm256_castsi256_si128(rank), _mm256_extracti128_si256(rank, 1));
	best = _mm_min_epu32(best, _mm_shuffle_epi32(best, 0x4e));
	best = _mm_min_epu32(best, _mm_shuffle_epi32(best, 0xb1));
	return ((unsigned)_mm_cvtsi128_si32(best) ^ shuffle) % QFW_LIMITER_WAYS;
}

/*! Returns two bits for each way, set if its head is the source's. Every x86-64 can run this. */
UNORDERED static inline unsigned own_ways(const qfw_head_t *line, uint64_t hash)
{
	const int shift = __builtin_ctzll(QFW_HEAD_OWNER);
	const __m128i *pairs = (const __m128i *)line;
	__m128i wanted = _mm_set1_epi32((int)((hash & QFW_HEAD_OWNER) >> shift));
	__m128i own[2];
#pragma GCC unroll 2
	for (size_t half = 0; half < 2; half++) {
		__m128i owners = (__m128i)_mm_shuffle_ps(
			(__m128)_mm_srli_epi64(pairs[2 * half], shift),
			(__m128)_mm_srli_epi64(pairs[2 * half + 1], shift), 0x88);
		own[half] = _mm_cmpeq_epi32(owners & _mm_set1_epi32((int)(QFW_HEAD_OWNER >> shift)),
		                            wanted);
	}
	return (unsigned)_mm_movemask_epi8(_mm_packs_epi32(own[0], own[1]));
}
#endif

/*! As choose_portable(). A known source, or a new one whose favourite way is free, weighs no
 * others. */
QFW_INLINE unsigned choose(QFW_UNUSED const qfw_limiter_t *limiter, const qfw_head_t *line,
                           uint64_t hash, unsigned tick)
{
#ifdef __x86_64__
	if (QFW_LIKELY(limiter->has_avx2)) {
		unsigned own = own_ways(line, hash);
		if (own != 0) {
			return (unsigned)__builtin_ctz(own) / 2;
		}
		unsigned way = favourite_way(hash);
		uint64_t head = atomic_load_explicit(&line[way], memory_order_relaxed);
		return head == 0 || qfw_head_expired(head, tick) ? way :
		                                                   choose_avx2(line, hash, tick);
	}
#endif
	return choose_portable(line, hash, tick);
}

QFW_NOINLINE QFW_FLATTEN static qfw_admission_t
ask_busy(qfw_limiter_t *limiter, size_t index, uint64_t seen, unsigned tick, qfw_ask_t ask)
{
	qfw_window_t window = { &limiter->heads[index], &limiter->pasts[index], &limiter->batches,
		                (uint32_t)index };
	return qfw_window_ask_busy(&window, seen, tick, ask);
}

/*! Threads that bring the same new source choose the same way, so it gets only one head. */
QFW_INLINE qfw_admission_t ask_line(qfw_limiter_t *limiter, uint64_t hash, qfw_ask_t ask,
                                    unsigned tick)
{
	size_t index = line_start(limiter, hash);
	index += choose(limiter, &limiter->heads[index], hash, tick);
	qfw_head_t *head = &limiter->heads[index];
	uint64_t seen = atomic_load_explicit(head, memory_order_relaxed);
	if (is_owner(seen, hash)) {
		return QFW_UNLIKELY(qfw_window_is_busy(seen, ask)) ?
		               ask_busy(limiter, index, seen, tick, ask) :
		               qfw_window_ask(head, &limiter->pasts[index], seen, tick, ask);
	}
	if (ask.cost == 0) {
		return QFW_ADMITTED;
	}
	return qfw_window_commit(head, seen, qfw_head_new(hash & QFW_HEAD_OWNER, tick, 0), ask);
}

qfw_limiter_t *qfw_limiter_new(size_t size, const qfw_secret_t *secret)
{
	qfw_limiter_t *limiter = qfw_table_alloc(sizeof(*limiter));
	if (limiter == NULL) {
		return NULL;
	}
	limiter->secret = *secret;
#ifdef __x86_64__
	limiter->has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#endif
	limiter->lines = (uint32_t)((size + QFW_LIMITER_WAYS - 1) / QFW_LIMITER_WAYS);
	size = (size_t)limiter->lines * QFW_LIMITER_WAYS;
	limiter->heads = qfw_table_alloc(size * sizeof(*limiter->heads));
	limiter->pasts = qfw_table_alloc(size * sizeof(*limiter->pasts));
	if (limiter->heads == NULL || limiter->pasts == NULL) {
		qfw_limiter_free(limiter);
		return NULL;
	}
	return limiter;
}

void qfw_limiter_use_portable(qfw_limiter_t *limiter)
{
	limiter->has_avx2 = false;
}

/*! Apart from the first try, which a loop around it would make dearer. */
QFW_NOINLINE static bool ask_again(qfw_limiter_t *limiter, uint64_t hash, qfw_ask_t ask,
                                   unsigned tick)
{
	qfw_admission_t admission;
	do {
		admission = ask_line(limiter, hash, ask, tick);
	} while (admission == QFW_RACED);
	return admission == QFW_ADMITTED;
}

bool qfw_limiter_ask(qfw_limiter_t *limiter, uint64_t hash, qfw_ask_t ask, qfw_time_t now)
{
	qfw_admission_t admission = ask_line(limiter, hash, ask, qfw_tick(now));
	return QFW_UNLIKELY(admission == QFW_RACED) ? ask_again(limiter, hash, ask, qfw_tick(now)) :
	                                              admission == QFW_ADMITTED;
}

bool qfw_limiter_ask_total(qfw_limiter_t *limiter, qfw_ask_t ask, qfw_time_t now)
{
	qfw_admission_t admission;
	do {
		uint64_t seen = atomic_load_explicit(&limiter->total_head, memory_order_relaxed);
		admission = qfw_window_ask(&limiter->total_head, &limiter->total_past, seen,
		                           qfw_tick(now), ask);
	} while (admission == QFW_RACED);
	return admission == QFW_ADMITTED;
}

void qfw_limiter_sweep(qfw_limiter_t *limiter, qfw_time_t now)
{
	qfw_window_sweep(&limiter->total_head, qfw_tick(now));
	qfw_batches_sweep(&limiter->batches, qfw_tick(now));
	size_t size = (size_t)limiter->lines * QFW_LIMITER_WAYS;
	for (size_t done = 0; done * SWEEP_SHARES < size; done++) {
		limiter->swept = (limiter->swept + 1) % size;
		qfw_window_sweep(&limiter->heads[limiter->swept], qfw_tick(now));
	}
}
