// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/overload/overload.h"

#include "lib/base/table.h"

#define PATIENCE (1500 * QFW_MILLISECOND)

static QFW_THREAD_LOCAL uint64_t dice;
static QFW_THREAD_LOCAL unsigned lane; /*!< From 1, once the thread has one. */
static atomic_uint lanes_given;

qfw_overload_t *qfw_overload_new(const qfw_secret_t *secret)
{
	qfw_overload_t *overload = qfw_table_alloc(sizeof(*overload));
	if (overload == NULL || !qfw_trust_init(&overload->trust, qfw_secret_mix_key(secret))) {
		qfw_overload_free(overload);
		return NULL;
	}
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		overload->shares[standing] = overload->governor.in_kernel[standing] =
			QFW_ANSWER_ALL;
	}
	return overload;
}

void qfw_overload_free(void *object)
{
	qfw_overload_t *overload = object;
	if (overload != NULL) {
		qfw_trust_clear(&overload->trust);
		qfw_table_free(overload);
	}
}

void qfw_overload_seed(uint64_t seed)
{
	dice = seed;
}

/*! The step is secret, so that nobody can time a query to be lucky. */
QFW_INLINE uint32_t throw_dice(const qfw_overload_t *overload)
{
	dice = dice * UINT64_C(6364136223846793005) + (overload->trust.key.words[2] | 1);
	return (uint32_t)(dice >> 40);
}

qfw_standing_t qfw_overload_visit(qfw_overload_t *overload, const qfw_query_t *query)
{
	return qfw_trust_visit(&overload->trust, query, throw_dice(overload));
}

qfw_action_t qfw_overload_draw(const qfw_overload_t *overload, qfw_standing_t standing,
                               qfw_time_t now)
{
	if (now > atomic_load_explicit(&overload->stepped, memory_order_relaxed) + PATIENCE) {
		return QFW_ACTION_ALLOW;
	}
	return qfw_shares_action(
		atomic_load_explicit(&overload->shares[standing], memory_order_relaxed),
		throw_dice(overload));
}

void qfw_overload_count(qfw_overload_t *overload, const qfw_query_t *query, unsigned kind)
{
	if (QFW_UNLIKELY(lane == 0)) {
		lane = lanes_given++ % QFW_OVERLOAD_LANES + 1;
	}
	if (query->proto == QFW_PROTO_UDP) {
		atomic_fetch_add_explicit(&overload->lanes[lane - 1].judged[kind], 1,
		                          memory_order_relaxed);
	}
}

bool qfw_overload_step(qfw_overload_t *overload, uint32_t capacity, qfw_strain_t strain,
                       qfw_time_t now)
{
	qfw_trust_t *trust = &overload->trust;
	qfw_reading_t reading = { .time = now,
		                  .proofs = trust->proofs,
		                  .knows_anyone = trust->known > 0,
		                  .strain = strain };
	memcpy(reading.offloaded, overload->offloaded, sizeof(reading.offloaded));
	for (size_t i = 0; i < QFW_OVERLOAD_LANES; i++) {
		for (size_t kind = 0; kind < QFW_KINDS; kind++) {
			reading.judged[kind] += atomic_load_explicit(
				&overload->lanes[i].judged[kind], memory_order_relaxed);
		}
	}
	qfw_governor_t *governor = &overload->governor;
	bool was_overloaded = governor->is_overloaded;
	qfw_governor_step(governor, &reading, capacity);
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		overload->shares[standing] = governor->in_workers[standing];
	}
	trust->bounds = governor->is_overloaded ? (qfw_bounds_t){ (uint32_t)governor->least,
		                                                  (uint32_t)governor->most } :
	                                          QFW_CALM_BOUNDS;
	overload->stepped = now;
	qfw_trust_tick(trust, governor->is_overloaded, now);
	return governor->is_overloaded != was_overloaded;
}

qfw_standing_t qfw_overload_standing(const qfw_overload_t *overload, const qfw_query_t *query)
{
	return qfw_query_verified(query) ?
	               QFW_STANDING_TRUSTED :
	               qfw_trust_look_up(&overload->trust, query->source).standing;
}

qfw_shares_t qfw_overload_shares(const qfw_overload_t *overload, qfw_standing_t standing)
{
	const qfw_governor_t *governor = &overload->governor;
	const qfw_reading_t *oldest = &governor->readings[QFW_MAX(governor->reading_count, 1) - 1];
	bool kernel_sheds =
		memcmp(overload->offloaded, oldest->offloaded, sizeof(oldest->offloaded)) != 0;
	return kernel_sheds ? governor->in_kernel[standing] : overload->shares[standing];
}

void qfw_overload_copy(const qfw_overload_t *overload, volatile qfw_shedding_copy_t *copy,
                       qfw_shedding_mark_t *mark)
{
	if (overload == NULL || !qfw_overload_is_on(overload)) {
		copy->is_on = mark->has_words = false;
		return;
	}
	const qfw_trust_t *trust = &overload->trust;
	unsigned changes = trust->changes;
	for (size_t slot = 0;
	     (!mark->has_words || mark->changes != changes) && slot < QFW_TRUST_SLOTS; slot++) {
		uint64_t word = atomic_load_explicit(&trust->words[slot], memory_order_relaxed);
		if (copy->words[slot] != word) {
			copy->words[slot] = word;
		}
	}
	*mark = (qfw_shedding_mark_t){ true, changes };
	copy->key = trust->key;
	copy->second = trust->second;
	copy->bounds = trust->bounds;
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		copy->shares[standing] = overload->governor.in_kernel[standing];
	}
	__sync_synchronize();
	copy->is_on = true;
}
