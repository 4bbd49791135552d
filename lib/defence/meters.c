// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/meters.h"

#include "lib/base/table.h"
#include "lib/defence/tally.h"
#include "lib/limit/slots.h"

/*! A meter in the terms of the tallies. */
typedef struct {
	uint32_t mask, wanted; /*!< On the type and the RCODE, side by side. */
	qfw_measure_t measure;
	uint32_t meter;
	qfw_tally_scale_t scale;
} gauge_t;

/*! Gauges are kept in this order, so that each group has a loop with no choices in it. */
typedef enum {
	GROUP_RESPONSES,
	GROUP_BYTES,
	GROUP_RATIOS,
	GROUP_PICKED, /*!< These count only one type or RCODE. */
	GROUP_COUNT,
} group_t;

struct qfw_meters {
	qfw_slot_t *slots;
	qfw_tally_word_t *heads; /*!< For each slot, one for each gauge. */
	qfw_tally_past_t *pasts; /*!< Likewise. */
	size_t count;
	const gauge_t *ends[GROUP_COUNT];
	uint64_t picked[2]; /*!< A bit for the type, and for the RCODE, of each in GROUP_PICKED. */
	uint32_t horizon;
	unsigned port_bits;
	qfw_addr_t masks[2];
	qfw_secret_t secret;
	gauge_t gauges[];
};

static gauge_t make_gauge(const qfw_meter_t *meter)
{
	gauge_t gauge = { .measure = meter->measure };
	if (meter->select != QFW_SELECT_ALL) {
		unsigned shift = meter->select == QFW_SELECT_QTYPE ? 16 : 0;
		gauge.mask = (uint32_t)UINT16_MAX << shift;
		gauge.wanted = meter->code << shift;
	}
	double level = meter->warning > 0 ? meter->warning : meter->limit;
	double quiet = meter->measure != QFW_MEASURE_RATIO ? level * meter->seconds : 0;
	gauge.scale = qfw_tally_scale(meter->seconds, (uint64_t)quiet);
	return gauge;
}

static group_t group_of(const qfw_meter_t *meter)
{
	if (meter->measure == QFW_MEASURE_COUNT) {
		return meter->select == QFW_SELECT_ALL ? GROUP_RESPONSES : GROUP_PICKED;
	}
	return meter->measure == QFW_MEASURE_BYTES ? GROUP_BYTES : GROUP_RATIOS;
}

static void add_group(qfw_meters_t *meters, const qfw_defence_config_t *config, group_t group)
{
	const qfw_meter_t *all = config->meters.items;
	QFW_ARRAY_EACH(const qfw_meter_t, meter, &config->meters) {
		if (group_of(meter) != group) {
			continue;
		}
		gauge_t *gauge = &meters->gauges[meters->count++];
		*gauge = make_gauge(meter);
		gauge->meter = (uint32_t)(meter - all);
		meters->picked[meter->select == QFW_SELECT_RCODE] |=
			(uint64_t)(group == GROUP_PICKED) << (meter->code % 64);
		meters->horizon = QFW_MAX(meters->horizon, meter->seconds);
	}
	meters->ends[group] = &meters->gauges[meters->count];
}

qfw_meters_t *qfw_meters_new(const qfw_defence_config_t *config, const qfw_secret_t *secret)
{
	size_t count = config->meters.count;
	qfw_meters_t *meters = qfw_table_alloc(sizeof(*meters) + count * sizeof(gauge_t));
	if (meters == NULL) {
		return NULL;
	}
	meters->secret = *secret;
	meters->port_bits = config->port_mask;
	meters->masks[false] = qfw_addr_netmask(config->mask[false]);
	meters->masks[true] = qfw_addr_netmask(QFW_V4_OFFSET + config->mask[true]);
	for (group_t group = 0; group < GROUP_COUNT; group++) {
		add_group(meters, config, group);
	}
	meters->slots = qfw_table_alloc(QFW_METERED_SOURCES * sizeof(*meters->slots));
	meters->heads = qfw_table_alloc(QFW_METERED_SOURCES * count * sizeof(*meters->heads));
	meters->pasts =
		qfw_table_alloc_sparse(QFW_METERED_SOURCES * count * sizeof(*meters->pasts));
	if (meters->slots == NULL || meters->heads == NULL || meters->pasts == NULL) {
		qfw_meters_free(meters);
		return NULL;
	}
	return meters;
}

void qfw_meters_free(void *object)
{
	qfw_meters_t *meters = object;
	if (meters != NULL) {
		qfw_table_free(meters->slots);
		qfw_table_free(meters->heads);
		qfw_table_free(meters->pasts);
		qfw_table_free(meters);
	}
}

qfw_digest_t qfw_meters_key(const qfw_defence_config_t *config, qfw_digest_t key)
{
	uint32_t masks[] = { config->mask[false], config->mask[true], config->port_mask };
	key = qfw_digest_add(key, masks, sizeof(masks));
	QFW_ARRAY_EACH(const qfw_meter_t, meter, &config->meters) {
		gauge_t gauge = make_gauge(meter);
		uint64_t numbers[] = { gauge.mask, gauge.wanted, gauge.measure, gauge.scale.pace,
			               gauge.scale.share };
		key = qfw_digest_add(key, numbers, sizeof(numbers));
	}
	return key;
}

static qfw_target_t target_of(const qfw_defence_config_t *config, const qfw_query_t *query)
{
	bool v4 = qfw_addr_is_v4(query->source);
	qfw_net_t net = { query->source, config->mask[v4] + (v4 ? QFW_V4_OFFSET : 0) };
	return (qfw_target_t){
		.net = { qfw_net_range(net).first, net.length },
		.port = query->port & ~(UINT16_MAX >> config->port_mask),
		.port_bits = (uint8_t)config->port_mask,
		.unverified_only = !qfw_query_proven(query),
	};
}

QFW_INLINE qfw_tally_t tally_at(const qfw_meters_t *meters, qfw_tally_word_t *head)
{
	return (qfw_tally_t){ head, &meters->pasts[head - meters->heads] };
}

static double level_of(const qfw_meter_t *meter, qfw_tally_t tally, uint64_t head)
{
	bool is_ratio = meter->measure == QFW_MEASURE_RATIO;
	qfw_tally_sum_t sum = qfw_tally_sum(tally.past, head, is_ratio);
	if (!is_ratio) {
		return (double)sum.whole / meter->seconds;
	}
	return sum.whole >= meter->minimum ? (double)sum.part / (double)sum.whole : 0;
}

QFW_NOINLINE static void assess(const qfw_guard_t *guard, size_t index, qfw_tally_t tally,
                                uint64_t head, const qfw_query_t *query, qfw_time_t now)
{
	const qfw_defence_config_t *config = guard->config;
	qfw_blocks_t *blocks = guard->blocks;
	const qfw_meter_t *meter = (const qfw_meter_t *)config->meters.items + index;
	double level = level_of(meter, tally, head);
	if (level <= (meter->warning > 0 ? meter->warning : meter->limit) ||
	    qfw_guard_excludes(guard, query)) {
		return;
	}
	if (level > meter->limit) {
		qfw_target_t target = target_of(config, query);
		// The source starts anew when the block ends.
		if (qfw_blocks_add(blocks, &target, &meter->spec, QFW_BLOCK_STARTED,
		                   (uint8_t)meter->spec.action, now)) {
			qfw_tally_clear(tally);
		}
	} else if (!qfw_blocks_find_source(blocks, query, now).found) {
		qfw_target_t target = target_of(config, query);
		(void)qfw_blocks_add(blocks, &target, &meter->spec, QFW_BLOCK_WARNING,
		                     QFW_ACTION_ALLOW, now);
	}
}

/*! Proven traffic is counted apart, so that forged queries add nothing to it. */
QFW_INLINE qfw_tally_word_t *heads_of(qfw_meters_t *meters, const qfw_query_t *query,
                                      qfw_time_t now)
{
	qfw_addr_t key = qfw_addr_and(query->source, meters->masks[qfw_addr_is_v4(query->source)]);
	uint64_t hash = qfw_hash(&meters->secret, &key, sizeof(key));
	uint32_t variant =
		(uint32_t)query->port >> (16 - meters->port_bits) << 1 | qfw_query_proven(query);
	qfw_visit_t visit = { meters->slots, QFW_METERED_SOURCES, qfw_hash_vary(hash, variant),
		              qfw_second(now) };

	uint64_t before;
	size_t slot = qfw_slots_visit(visit, meters->horizon, 1, &before);
	if (slot == QFW_NO_SLOT) {
		return NULL;
	}
	qfw_tally_word_t *heads = &meters->heads[slot * meters->count];
	for (size_t i = 0; QFW_UNLIKELY(before == 0) && i < meters->count; i++) {
		qfw_tally_clear(tally_at(meters, &heads[i]));
	}
	return heads;
}

/*! One response on its way through the gauges of its source. */
typedef struct {
	const qfw_guard_t *guard;
	const qfw_query_t *query;
	const qfw_response_t *response;
	qfw_time_t now;
	const gauge_t *gauge;
	qfw_tally_word_t *head;
} round_t;

QFW_INLINE bool selects(const round_t *round)
{
	uint32_t codes = (uint32_t)round->query->qtype << 16 | round->response->rcode;
	return (codes & round->gauge->mask) == round->gauge->wanted;
}

/*! Goes on to the end of a group. Each caller names a constant one, and gets only its case. */
QFW_INLINE void feed(const qfw_meters_t *meters, round_t *round, group_t group)
{
	for (; round->gauge < meters->ends[group]; round->gauge++, round->head++) {
		bool selected = group == GROUP_RESPONSES || group == GROUP_BYTES || selects(round);
		uint64_t amount = group == GROUP_BYTES ? round->response->packet->size : 1;
		if (group == GROUP_RATIOS) {
			amount |= (uint64_t)selected << QFW_TALLY_PAIR_BITS;
		} else if (!selected) {
			continue;
		}
		const qfw_tally_scale_t *scale = &round->gauge->scale;
		uint64_t head = qfw_tally_add(tally_at(meters, round->head), scale, round->now,
		                              amount, group == GROUP_RATIOS);
		if (QFW_UNLIKELY(selected && !qfw_tally_is_quiet(head, scale))) {
			assess(round->guard, round->gauge->meter, tally_at(meters, round->head),
			       head, round->query, round->now);
		}
	}
}

QFW_NOINLINE QFW_FLATTEN void qfw_meters_observe(qfw_meters_t *meters, const qfw_guard_t *guard,
                                                 const qfw_query_t *query,
                                                 const qfw_response_t *response, qfw_time_t now)
{
	// An excluded address must not add to its neighbours' count. One that has none can wait to
	// be looked up until it is over a limit.
	bool is_alone = meters->masks[qfw_addr_is_v4(query->source)].low == UINT64_MAX;
	qfw_tally_word_t *heads =
		is_alone || !qfw_guard_excludes(guard, query) ? heads_of(meters, query, now) : NULL;
	if (heads == NULL) {
		return;
	}
	round_t round = { guard, query, response, now, meters->gauges, heads };
	feed(meters, &round, GROUP_RESPONSES);
	feed(meters, &round, GROUP_BYTES);
	feed(meters, &round, GROUP_RATIOS);
	if ((meters->picked[0] >> (query->qtype % 64) & 1) ||
	    (meters->picked[1] >> (response->rcode % 64) & 1)) {
		feed(meters, &round, GROUP_PICKED);
	}
}

void qfw_meters_observe_blocked(qfw_meters_t *meters, const qfw_guard_t *guard,
                                const qfw_query_t *query, qfw_time_t now)
{
	qfw_cover_t cover = qfw_blocks_cover(guard->blocks, query, now);
	const qfw_meter_t *all = guard->config->meters.items;
	qfw_tally_word_t *heads = NULL;
	for (size_t i = 0; i < meters->count; i++) {
		const gauge_t *gauge = &meters->gauges[i];
		if (((uint32_t)query->qtype << 16 & gauge->mask) != gauge->wanted ||
		    !qfw_meter_watches(&all[gauge->meter], &cover)) {
			continue;
		}
		heads = heads != NULL ? heads : heads_of(meters, query, now);
		if (heads == NULL) {
			return;
		}
		qfw_tally_t tally = tally_at(meters, &heads[i]);
		uint64_t head = qfw_tally_add(tally, &gauge->scale, now, 1, false);
		if (!qfw_tally_is_quiet(head, &gauge->scale)) {
			assess(guard, gauge->meter, tally, head, query, now);
		}
	}
}
