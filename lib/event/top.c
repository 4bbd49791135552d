// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/event/top.h"

#include <libknot/consts.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/table.h"
#include "lib/dns/name.h"
#include "lib/dns/qtype.h"
#include "lib/event/heavy_hitters.h"

/*! A worker's first so many a second, for each kind, are all taken. */
#define UNSAMPLED 512U
#define SLICE_SECONDS 10U
#define SLICES (QFW_TOP_SECONDS / SLICE_SECONDS)

#define KINDS QFW_REASON_COUNT
#define V4_NETWORK 24
#define V6_NETWORK 48

/*! The last two are only for all traffic. */
enum { CLIENTS, NAMES, TYPES, COUNTRIES, ASNS, ZONES, NETWORKS, SUFFIXES, RANKINGS };

static const char *const ranking_names[RANKINGS] = { "clients", "names", "types",    "countries",
	                                             "asns",    "zones", "networks", "suffixes" };

/*! The kinds of reply. Those before have the number of their RCODE. */
enum { BADVERS = KNOT_RCODE_NOTZONE + 1, BADCOOKIE, OTHER, TRUNCATED, DROPPED, REPLY_KINDS };

static const char *const reply_names[REPLY_KINDS] = {
	"NOERROR",   "FORMERR", "SERVFAIL",  "NXDOMAIN", "NOTIMPL", "REFUSED",
	"YXDOMAIN",  "YXRRSET", "NXRRSET",   "NOTAUTH",  "NOTZONE", "BADVERS",
	"BADCOOKIE", "other",   "truncated", "dropped",
};

_Static_assert((int)REPLY_KINDS <= (int)KINDS, "each kind of reply needs a count");

typedef struct {
	alignas(QFW_CACHE_LINE) _Atomic uint64_t queries[KINDS];
	uint32_t this_second[KINDS];
	uint32_t deferred[KINDS];
	unsigned second;
	uint64_t random;
} worker_t;

/*! It is large and mostly unused, so it is written only when there is something to write. */
typedef struct {
	uint64_t counts[QFW_TOP_SECONDS][KINDS];
	qfw_heavy_t rankings[SLICES][RANKINGS];
} history_t;

struct qfw_top {
	atomic_uint second;
	unsigned threads;
	bool is_all;
	bool is_used;
	history_t *history;
	uint64_t counted[KINDS]; /*!< What the history has of the workers' counts. */
	worker_t workers[];
};

qfw_top_t *qfw_top_new(unsigned threads, uint64_t seed, bool is_all)
{
	qfw_top_t *top = qfw_table_alloc(sizeof(*top) + threads * sizeof(worker_t));
	if (top == NULL || (top->history = qfw_table_alloc_sparse(sizeof(history_t))) == NULL) {
		qfw_table_free(top);
		return NULL;
	}
	top->threads = threads;
	top->is_all = is_all;
	for (unsigned i = 0; i < threads; i++) {
		top->workers[i].random = seed + i;
	}
	return top;
}

void qfw_top_free(qfw_top_t *top)
{
	if (top != NULL) {
		qfw_table_free(top->history);
		qfw_table_free(top);
	}
}

unsigned qfw_top_kind_of_reply(qfw_action_t action, uint16_t rcode)
{
	if (action == QFW_ACTION_DROP || action == QFW_ACTION_TRUNCATE) {
		return action == QFW_ACTION_DROP ? DROPPED : TRUNCATED;
	}
	return rcode <= KNOT_RCODE_NOTZONE   ? rcode :
	       rcode == KNOT_RCODE_BADVERS   ? BADVERS :
	       rcode == KNOT_RCODE_BADCOOKIE ? BADCOOKIE :
	                                       OTHER;
}

static size_t ranking_count(const qfw_top_t *top)
{
	return top->is_all ? RANKINGS : NETWORKS;
}

uint32_t qfw_top_count(qfw_top_t *top, unsigned thread, unsigned kind)
{
	worker_t *worker = &top->workers[thread];
	atomic_store_explicit(&worker->queries[kind],
	                      atomic_load_explicit(&worker->queries[kind], memory_order_relaxed) +
	                              1,
	                      memory_order_relaxed);
	unsigned second = atomic_load_explicit(&top->second, memory_order_relaxed);
	if (worker->second != second) {
		worker->second = second;
		memset(worker->this_second, 0, sizeof(worker->this_second));
	}
	// A draw, since a fixed stride could fall in step with the traffic.
	uint32_t excess = worker->this_second[kind]++ / UNSAMPLED;
	uint32_t weight = excess > 0 ? 2U << (31 - __builtin_clz(excess)) : 1;
	worker->random = worker->random * UINT64_C(6364136223846793005) + 1;
	if ((worker->random >> 32 & (weight - 1)) != 0) {
		return 0;
	}
	weight += worker->deferred[kind];
	worker->deferred[kind] = 0;
	return weight;
}

void qfw_top_defer(qfw_top_t *top, unsigned thread, unsigned kind, uint32_t weight)
{
	// Any more would make one innocent event look like a flood.
	top->workers[thread].deferred[kind] = QFW_MIN(weight, UNSAMPLED);
}

static void rank(qfw_heavy_t *ranking, const char *text, uint32_t weight)
{
	if (text[0] != '\0') {
		qfw_heavy_add(ranking, text, strlen(text), weight);
	}
}

void qfw_top_add(qfw_top_t *top, const qfw_event_t *event)
{
	qfw_heavy_t *rankings = top->history->rankings[top->second / SLICE_SECONDS % SLICES];
	char name[QFW_HEAVY_TEXT];
	top->is_used = true;
	rank(&rankings[CLIENTS], qfw_addr_text(event->source).text, event->weight);
	rank(&rankings[TYPES], qfw_qtype_text(event->qtype).text, event->weight);
	rank(&rankings[COUNTRIES], qfw_country_text(event->verdict.country).text, event->weight);
	(void)snprintf(name, sizeof(name), "%.0u", event->asn); // Nothing for 0.
	rank(&rankings[ASNS], name, event->weight);
	qfw_name_text(event->name, name, sizeof(name));
	rank(&rankings[NAMES], name, event->weight);
	if (event->zone >= 0) {
		qfw_name_text(event->name + event->zone, name, sizeof(name));
		rank(&rankings[ZONES], name, event->weight);
	}
	if (top->is_all) {
		unsigned length =
			qfw_addr_is_v4(event->source) ? QFW_V4_OFFSET + V4_NETWORK : V6_NETWORK;
		qfw_net_t network = { qfw_addr_and(event->source, qfw_addr_netmask(length)),
			              length };
		rank(&rankings[NETWORKS], qfw_net_text(network).text, event->weight);
		const knot_dname_t *parent = event->zone != 0 ? qfw_name_parent(event->name) : NULL;
		qfw_name_text(parent ?: event->name, name, sizeof(name));
		rank(&rankings[SUFFIXES], name, event->weight);
	}
}

void qfw_top_count_offloaded(qfw_top_t *top, unsigned kind, uint64_t amount)
{
	top->history->counts[top->second % QFW_TOP_SECONDS][kind] += amount;
	top->is_used = true;
}

static void collect(qfw_top_t *top)
{
	for (unsigned kind = 0; kind < KINDS; kind++) {
		uint64_t sum = 0;
		for (unsigned i = 0; i < top->threads; i++) {
			sum += atomic_load_explicit(&top->workers[i].queries[kind],
			                            memory_order_relaxed);
		}
		if (sum != top->counted[kind]) {
			top->history->counts[top->second % QFW_TOP_SECONDS][kind] +=
				sum - top->counted[kind];
			top->counted[kind] = sum;
			top->is_used = true;
		}
	}
}

void qfw_top_tick(qfw_top_t *top)
{
	collect(top);
	unsigned second = ++top->second;
	if (!top->is_used || second % SLICE_SECONDS != 0) {
		return;
	}
	// The counts go a slice at a time too, so that they and the rankings cover the same
	// seconds.
	memset(top->history->counts[second % QFW_TOP_SECONDS], 0,
	       SLICE_SECONDS * sizeof(top->history->counts[0]));
	for (size_t i = 0; i < ranking_count(top); i++) {
		top->history->rankings[second / SLICE_SECONDS % SLICES][i].count = 0;
	}
}

void qfw_top_clear(qfw_top_t *top)
{
	for (unsigned second = 0; second < QFW_TOP_SECONDS + SLICE_SECONDS; second++) {
		qfw_top_tick(top);
	}
}

static json_t *rows_json(const qfw_heavy_t *ranking, size_t limit)
{
	size_t places[QFW_HEAVY_SIZE];
	size_t count = qfw_heavy_order(ranking, limit, places);
	json_t *rows = json_array();
	for (size_t i = 0; i < count && ranking->weights[places[i]] > 0; i++) {
		json_array_append_new(rows,
		                      json_pack("{ss sI}", "value", ranking->texts[places[i]],
		                                "count", (json_int_t)ranking->weights[places[i]]));
	}
	return rows;
}

static void merge_ranking(qfw_heavy_t *sum, const qfw_top_t *top, size_t which)
{
	for (size_t slice = 0; top->is_used && slice < SLICES; slice++) {
		const qfw_heavy_t *part = &top->history->rankings[slice][which];
		for (size_t i = 0; i < part->count; i++) {
			rank(sum, part->texts[i], (uint32_t)QFW_MIN(part->weights[i], UINT32_MAX));
		}
	}
}

/*! A sample can overshoot the total, which is exact. Its shares are right all the same. */
static void fit_total(qfw_heavy_t *ranking, uint64_t total)
{
	uint64_t sum = 0;
	for (size_t i = 0; i < ranking->count; i++) {
		sum += ranking->weights[i];
	}
	// Rounding the running sum loses nothing, as rounding each count down would.
	uint64_t seen = 0;
	uint64_t given = 0;
	for (size_t i = 0; sum > total && i < ranking->count; i++) {
		seen += ranking->weights[i];
		ranking->weights[i] =
			(uint64_t)((double)seen / (double)sum * (double)total) - given;
		given += ranking->weights[i];
	}
}

unsigned qfw_top_span(const qfw_top_t *top)
{
	return QFW_TOP_SECONDS - SLICE_SECONDS + top->second % SLICE_SECONDS;
}

/*! Adds to each second's total, the latest last, and to the kinds. */
static void merge_counts(uint64_t *seconds, qfw_heavy_t *kinds, qfw_top_t *top)
{
	collect(top);
	unsigned second = top->second;
	unsigned kept = qfw_top_span(top);
	for (unsigned age = 0; top->is_used && age <= QFW_MIN(kept, second); age++) {
		for (unsigned kind = 0; kind < KINDS; kind++) {
			uint64_t count =
				top->history->counts[(second - age) % QFW_TOP_SECONDS][kind];
			seconds[QFW_TOP_SECONDS - 1 - age] += count;
			if (count > 0) {
				const char *name =
					top->is_all ? reply_names[kind] : qfw_reason_name(kind);
				qfw_heavy_add(kinds, name, strlen(name), count);
			}
		}
	}
}

json_t *qfw_top_json(qfw_top_t *const *tops, size_t count, size_t limit)
{
	qfw_heavy_t *sum = qfw_table_alloc(sizeof(*sum));
	if (sum == NULL) {
		return NULL;
	}
	uint64_t seconds[QFW_TOP_SECONDS] = { 0 };
	for (size_t i = 0; i < count; i++) {
		merge_counts(seconds, sum, tops[i]);
	}
	uint64_t total = 0;
	json_t *rates = json_array();
	for (size_t i = 0; i < QFW_TOP_SECONDS; i++) {
		total += seconds[i];
		json_array_append_new(rates, json_integer((json_int_t)seconds[i]));
	}
	bool is_all = tops[0]->is_all;
	json_t *result = json_pack("{sI so so}", is_all ? "queries" : "stopped", (json_int_t)total,
	                           "per_second", rates, is_all ? "rcodes" : "reasons",
	                           rows_json(sum, KINDS));
	for (size_t which = 0; which < ranking_count(tops[0]); which++) {
		sum->count = 0;
		for (size_t i = 0; i < count; i++) {
			merge_ranking(sum, tops[i], which);
		}
		fit_total(sum, total);
		json_object_set_new(result, ranking_names[which], rows_json(sum, limit));
	}
	qfw_table_free(sum);
	return result;
}
