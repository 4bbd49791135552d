// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/flood.h"

#include <libknot/descriptor.h>

#include "lib/dns/name.h"
#include "lib/dns/public_suffix.h"

/*! The thresholds are looked at on one in this many suspect queries, if they are high enough. */
#define STRIDE 8U
#define STRIDE_FROM 512U
/*! A narrower suffix takes the blame if it has this share of the evidence. */
#define EXPLAINS 0.8
/*! That shows only on a query below it, so a suffix gets this many chances to pass the blame. */
#define SUSPICIONS 8
/*! A flood that moves on from one suffix to the next is blamed on the one above them all. */
#define MITIGATED_BELOW 3
/*! A flood is still on if the latest steps meet the thresholds by this much. */
#define SUSTAIN_STEPS 2U
#define SUSTAIN_VOLUME 0.5
#define SUSTAIN_RATIO 0.5

static qfw_record_t record_at(const qfw_flood_t *flood, unsigned index, qfw_moment_t moment,
                              bool admit)
{
	size_t size;
	const knot_dname_t *suffix = qfw_suffix_at(&flood->suffixes, index, &size);
	uint64_t hash =
		qfw_hash_vary(qfw_prsd_stats_hash(flood->stats, suffix, size), flood->is_unserved);
	return qfw_prsd_stats_record(flood->stats, hash, moment, admit);
}

static uint64_t name_hash(const qfw_flood_t *flood)
{
	return qfw_prsd_stats_hash(flood->stats, flood->suffixes.name, flood->suffixes.size);
}

QFW_NOINLINE static void find_mitigation(qfw_flood_t *flood)
{
	for (unsigned i = 0; i < flood->suffixes.count; i++) {
		size_t size;
		const knot_dname_t *suffix = qfw_suffix_at(&flood->suffixes, i, &size);
		qfw_hit_t hit = qfw_blocks_find_suffix(flood->mitigations, suffix, size,
		                                       flood->is_unserved, flood->now);
		if (hit.found) {
			flood->mitigated = i;
			flood->level = hit.code;
			return;
		}
	}
}

bool qfw_flood_locate(qfw_flood_t *flood, const qfw_query_t *query)
{
	if (!qfw_suffixes_of(flood->prsd, query, &flood->suffixes)) {
		return false;
	}
	flood->mitigated = flood->suffixes.count;
	flood->level = 0;
	flood->is_unserved = query->zone == NULL;
	if (QFW_UNLIKELY(qfw_blocks_any(flood->mitigations))) {
		find_mitigation(flood);
	}
	return true;
}

qfw_outcome_t qfw_flood_outcome(const qfw_query_t *query, const qfw_response_t *response)
{
	const knot_pkt_t *packet = response->packet;
	if (response->timed_out) {
		return QFW_OUTCOME_SERVFAIL;
	}
	if (packet->sections[KNOT_ANSWER].count > 0) {
		// knotd puts a wildcard's records as they are, and only the wire gets the query's
		// name.
		const knot_dname_t *owner = packet->rr[0].owner;
		// A DNAME answers for any name below it, much as a wildcard does.
		bool covers = (owner[0] == 1 && owner[1] == '*') ||
		              packet->rr[0].type == KNOT_RRTYPE_DNAME;
		bool expanded = covers && !knot_dname_is_equal(owner, query->name);
		return expanded ? QFW_OUTCOME_WILDCARD : QFW_OUTCOME_EXISTS;
	}
	switch (response->rcode) {
	case KNOT_RCODE_NOERROR:
		// A resolver that minimises names meets such names on its way to those below.
		if (response->is_in_zone || knot_wire_get_tc(packet->wire)) {
			return QFW_OUTCOME_EXISTS;
		}
		return knot_wire_get_aa(packet->wire) ? QFW_OUTCOME_NODATA : QFW_OUTCOME_REFERRAL;
	case KNOT_RCODE_NXDOMAIN:
		return QFW_OUTCOME_NXDOMAIN;
	case KNOT_RCODE_SERVFAIL:
		return QFW_OUTCOME_SERVFAIL;
	default:
		return QFW_OUTCOME_OTHER;
	}
}

bool qfw_flood_is_regular(const qfw_flood_t *flood)
{
	return qfw_prsd_stats_is_regular(flood->stats, name_hash(flood),
	                                 qfw_moment(flood->now, flood->prsd->window));
}

/*! `volume` scales the thresholds on counts, and `slack` those on ratios. */
static bool meets(const qfw_prsd_t *prsd, const qfw_totals_t *totals, double volume, double slack)
{
	double queries = (double)totals->of[QFW_TALLY_QUERIES];
	double children = (double)totals->of[QFW_TALLY_CHILDREN];
	double all = queries + (double)totals->of[QFW_TALLY_OWN];
	return queries >= volume * prsd->min_qps * prsd->window &&
	       children >= volume * prsd->min_children &&
	       (double)totals->of[QFW_TALLY_FAILURES] >= slack * prsd->min_failure_ratio * all &&
	       slack * (double)totals->of[QFW_TALLY_CACHED] <= prsd->max_hit_ratio * all &&
	       (prsd->max_queries_per_child == 0 ||
	        slack * queries <= children * prsd->max_queries_per_child);
}

QFW_NOINLINE static bool mitigate(const qfw_flood_t *flood, unsigned index,
                                  const qfw_totals_t *totals, qfw_level_t level)
{
	uint64_t half = totals->of[QFW_TALLY_QUERIES] / 2;
	if (totals->of[QFW_TALLY_FOREIGN] > half) {
		level = QFW_LEVEL_REGULAR;
	} else if (totals->of[QFW_TALLY_EMPTY] > half / 2) {
		level = QFW_MAX(level, QFW_LEVEL_EMPTY);
	}
	qfw_target_t target = { .is_suffix = true, .unserved_only = flood->is_unserved };
	size_t size;
	const knot_dname_t *suffix = qfw_suffix_at(&flood->suffixes, index, &size);
	memcpy(target.suffix, suffix, size);
	return qfw_blocks_add(flood->mitigations, &target, &flood->prsd->spec, QFW_BLOCK_STARTED,
	                      level, flood->now);
}

static bool is_unhealthy(const qfw_totals_t *totals)
{
	return (double)totals->of[QFW_TALLY_SICK] >=
	       QFW_UNHEALTHY_SHARE * (double)totals->of[QFW_TALLY_QUERIES];
}

/*! The domains below a public suffix have different owners. A served zone has only one. */
static bool start(const qfw_flood_t *flood, unsigned index, const qfw_totals_t *totals,
                  qfw_moment_t moment)
{
	if ((flood->is_unserved && !flood->prsd->may_blame_public &&
	     qfw_name_is_public_suffix(qfw_suffix_at(&flood->suffixes, index, &(size_t){ 0 }))) ||
	    !mitigate(flood, index, totals, QFW_LEVEL_EXISTENCE)) {
		return false;
	}
	qfw_trickle_t *trickle =
		qfw_prsd_stats_trickle(flood->stats, record_at(flood, index, moment, false));
	if (trickle != NULL) {
		qfw_trickle_begin(trickle, !is_unhealthy(totals), moment.second);
	}
	return true;
}

/*! Health is not asked again: the mitigation itself restores it, and ending would undo that. */
static void prolong(const qfw_flood_t *flood, qfw_record_t record)
{
	qfw_totals_t totals = qfw_prsd_stats_totals(flood->stats, record, SUSTAIN_STEPS);
	// The current step may have just begun, so only the others can be counted on.
	if (meets(flood->prsd, &totals, SUSTAIN_VOLUME * (SUSTAIN_STEPS - 1) / QFW_PRSD_STEPS,
	          SUSTAIN_RATIO)) {
		(void)mitigate(flood, flood->mitigated, &totals, flood->level);
	}
}

static double evidence(const qfw_prsd_t *prsd, const qfw_totals_t *totals)
{
	return (double)
	        totals->of[prsd->min_failure_ratio > 0 ? QFW_TALLY_FAILURES : QFW_TALLY_CHILDREN];
}

static void blame(const qfw_flood_t *flood, unsigned index, qfw_record_t record,
                  qfw_moment_t moment)
{
	const qfw_prsd_t *prsd = flood->prsd;
	qfw_totals_t totals = qfw_prsd_stats_totals(flood->stats, record, QFW_PRSD_STEPS);
	if (!meets(prsd, &totals, 1, 1) || (prsd->only_when_unhealthy && !is_unhealthy(&totals))) {
		return;
	}
	double needed = QFW_MAX(EXPLAINS * evidence(prsd, &totals), 1);
	unsigned culprit = index;
	for (; culprit > 0; culprit--) {
		qfw_totals_t below = qfw_prsd_stats_totals(
			flood->stats, record_at(flood, culprit - 1, moment, false), QFW_PRSD_STEPS);
		if (evidence(prsd, &below) < needed) {
			break;
		}
		totals = below;
	}
	if ((culprit == index && qfw_prsd_stats_suspect(flood->stats, record) < SUSPICIONS) ||
	    !start(flood, culprit, &totals, moment)) {
		return;
	}
	// The same queries must not be held against the suffixes above, or again later.
	for (unsigned i = culprit; i < flood->suffixes.count; i++) {
		record = record_at(flood, i, moment, false);
		qfw_prsd_stats_reset(flood->stats, record);
		if (i > culprit && qfw_prsd_stats_count_mitigation(flood->stats, record, moment) >=
		                           MITIGATED_BELOW) {
			(void)start(flood, i, &totals, moment);
		}
	}
}

static bool is_due(const qfw_prsd_t *prsd, uint32_t suspects)
{
	uint64_t threshold = QFW_MAX((uint64_t)prsd->min_qps * prsd->window, prsd->min_children);
	return suspects % STRIDE == 0 || threshold < STRIDE_FROM;
}

/*! A rare name that only a wildcard answers, or that has no data, fails as an absent one does. */
static unsigned failure_of(qfw_outcome_t outcome, bool is_rare, bool forwarded)
{
	switch (outcome) {
	case QFW_OUTCOME_WILDCARD:
	case QFW_OUTCOME_NODATA:
		return is_rare ? QFW_FAILURE_NXDOMAIN : 0;
	case QFW_OUTCOME_NXDOMAIN:
		return QFW_FAILURE_NXDOMAIN;
	case QFW_OUTCOME_SERVFAIL:
		return QFW_FAILURE_SERVFAIL | (forwarded ? 0 : QFW_FAILURE_TIMEOUT);
	case QFW_OUTCOME_OTHER:
		return QFW_FAILURE_OTHER;
	default:
		return 0;
	}
}

QFW_NOINLINE QFW_FLATTEN static void review(const qfw_flood_t *flood, unsigned index,
                                            qfw_record_t record)
{
	if (index == flood->mitigated) {
		prolong(flood, record);
	} else {
		blame(flood, index, record, qfw_moment(flood->now, flood->prsd->window));
	}
}

/*! Counts a query below a suffix, and now and then looks at the thresholds. */
QFW_INLINE void count_below(const qfw_flood_t *flood, unsigned index, qfw_moment_t moment,
                            unsigned marks)
{
	qfw_record_t record = record_at(flood, index, moment, true);
	if (record.slot == QFW_NO_SLOT) {
		return;
	}
	uint32_t suspects = qfw_prsd_stats_count(flood->stats, record, marks);
	if (suspects > 0 && QFW_UNLIKELY(is_due(flood->prsd, suspects))) {
		review(flood, index, record);
	}
}

/*! Only a response that came from another server has been parsed. */
static bool is_forwarded(const qfw_response_t *response)
{
	return response->packet->parsed > 0 && !response->timed_out;
}

/*! With `doubts_answers`, an answer may be a wildcard's. Another server's look like any other. */
static bool has_failed(const qfw_prsd_t *prsd, const qfw_response_t *response,
                       qfw_outcome_t outcome, bool doubts_answers)
{
	bool forwarded = is_forwarded(response);
	outcome = forwarded && outcome == QFW_OUTCOME_EXISTS ? QFW_OUTCOME_WILDCARD : outcome;
	// A large zone behind an empty cache would look like a flood under a wildcard.
	return (failure_of(outcome, doubts_answers && !prsd->guards_upstream, forwarded) &
	        prsd->failures) != 0;
}

static unsigned marks_of(const qfw_prsd_t *prsd, const qfw_query_t *query,
                         const qfw_response_t *response, qfw_outcome_t outcome, qfw_name_use_t name)
{
	bool is_new = name == QFW_NAME_NEW || name == QFW_NAME_RETURNS;
	bool is_rare = name <= QFW_NAME_RARE;
	bool forwarded = is_forwarded(response);
	bool sick = outcome == QFW_OUTCOME_SERVFAIL;
	bool empty = is_rare && (outcome == QFW_OUTCOME_NODATA || outcome == QFW_OUTCOME_REFERRAL);
	bool failed = has_failed(prsd, response, outcome, is_rare);
	return (unsigned)failed << QFW_TALLY_FAILURES | (unsigned)is_new << QFW_TALLY_CHILDREN |
	       (unsigned)empty << QFW_TALLY_EMPTY | (unsigned)sick << QFW_TALLY_SICK |
	       (unsigned)response->is_cached << QFW_TALLY_CACHED |
	       (unsigned)(forwarded || sick || query->zone == NULL) << QFW_TALLY_FOREIGN;
}

/*! What `ratelimit` has held back shows that the upstream is pressed, and nothing of the name. */
QFW_NOINLINE static void observe_limited(const qfw_flood_t *flood, qfw_moment_t moment)
{
	for (unsigned i = 0; i < QFW_MIN(flood->suffixes.count, flood->mitigated + 1); i++) {
		count_below(flood, i, moment, 1U << QFW_TALLY_SICK);
	}
}

void qfw_flood_observe(const qfw_flood_t *flood, const qfw_query_t *query,
                       const qfw_response_t *response, qfw_outcome_t outcome)
{
	const qfw_prsd_t *prsd = flood->prsd;
	qfw_moment_t moment = qfw_moment(flood->now, prsd->window);
	if (QFW_UNLIKELY(prsd->guards_upstream) && response->is_limited) {
		observe_limited(flood, moment);
		return;
	}
	uint64_t hash = name_hash(flood);
	qfw_name_use_t name = qfw_prsd_stats_note_name(flood->stats, hash, moment);
	// However busy a domain is, only what the cache lacks can hurt the upstream.
	if (QFW_UNLIKELY(prsd->guards_upstream) && response->is_cached) {
		return;
	}
	bool is_usual = name == QFW_NAME_REGULAR && outcome == QFW_OUTCOME_EXISTS &&
	                response->packet->parsed == 0;
	unsigned marks = is_usual ? 0 : marks_of(prsd, query, response, outcome, name);

	qfw_record_t own = { .slot = QFW_NO_SLOT };
	if (prsd->include_own) {
		own = qfw_prsd_stats_record(flood->stats, qfw_hash_vary(hash, flood->is_unserved),
		                            moment, false);
	}
	if (own.slot != QFW_NO_SLOT) {
		qfw_prsd_stats_count(flood->stats, own,
		                     1U << QFW_TALLY_OWN | (marks & (1U << QFW_TALLY_FAILURES |
		                                                     1U << QFW_TALLY_CACHED)));
	}

	// Traffic under a mitigation is that suffix's affair, and says nothing of those above.
	unsigned count = QFW_MIN(flood->suffixes.count, flood->mitigated + 1);
	for (unsigned i = 0; i < count; i++) {
		count_below(flood, i, moment, marks | 1U << QFW_TALLY_QUERIES);
	}
}

static qfw_trickle_t *trickle_of(const qfw_flood_t *flood)
{
	qfw_moment_t moment = qfw_moment(flood->now, flood->prsd->window);
	return qfw_prsd_stats_trickle(flood->stats,
	                              record_at(flood, flood->mitigated, moment, false));
}

static void sustain(const qfw_flood_t *flood, bool is_real)
{
	// A real name that is stopped all the same must not keep its own mitigation going.
	unsigned marks = is_real || qfw_flood_is_regular(flood) ?
	                         0 :
	                         1U << QFW_TALLY_FAILURES | 1U << QFW_TALLY_CHILDREN;
	count_below(flood, flood->mitigated, qfw_moment(flood->now, flood->prsd->window),
	            marks | 1U << QFW_TALLY_QUERIES);
}

void qfw_flood_sustain(const qfw_flood_t *flood)
{
	sustain(flood, false);
}

bool qfw_flood_sample_or_sustain(const qfw_flood_t *flood)
{
	qfw_trickle_t *trickle = trickle_of(flood);
	// If ill health is the cause, then as much as the upstream copes with is no flood.
	bool widens = flood->prsd->only_when_unhealthy;
	bool is_sample = trickle != NULL && qfw_trickle_take(trickle, widens, flood->now);
	if (!is_sample || !widens) {
		sustain(flood,
		        trickle != NULL && qfw_trickle_guess_real(trickle, name_hash(flood)));
	}
	return is_sample;
}

void qfw_flood_note_sample(const qfw_flood_t *flood, const qfw_response_t *response,
                           qfw_outcome_t outcome)
{
	qfw_trickle_t *trickle = flood->level != 0 ? trickle_of(flood) : NULL;
	if (trickle != NULL && outcome == QFW_OUTCOME_SERVFAIL) {
		qfw_trickle_note_sickness(trickle, flood->now);
	}
	// An answer counts against its name only if such answers have started the mitigation.
	if (trickle != NULL && !response->is_limited) {
		qfw_trickle_note_name(trickle, !has_failed(flood->prsd, response, outcome,
		                                           trickle->began_healthy));
	}
}
