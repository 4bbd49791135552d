// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What the prsd detector remembers, in fixed memory: the names that are in use, and the recent
 * traffic under each busy suffix. Any thread may call it; a rare race loses a count.
 */

#pragma once

#include "lib/base/hash.h"
#include "lib/defence/trickle.h"
#include "lib/limit/slots.h"

#define QFW_PRSD_NAMES 1048576
#define QFW_PRSD_SUFFIXES 16384
/*! A window slides in steps of this fraction of its length. */
#define QFW_PRSD_STEPS 8U

typedef enum {
	QFW_TALLY_QUERIES,  /*!< For names below the suffix. */
	QFW_TALLY_OWN,      /*!< For the suffix itself. */
	QFW_TALLY_FAILURES, /*!< Of either. */
	QFW_TALLY_CHILDREN, /*!< For names not seen before in the window. */
	QFW_TALLY_EMPTY, /*!< For names not in regular use, answered with no data or a referral. */
	QFW_TALLY_FOREIGN, /*!< Not answered from a zone of this server. */
	QFW_TALLY_SICK,    /*!< SERVFAIL, or no answer from upstream. */
	QFW_TALLY_CACHED,  /*!< Answered from the cache of `upstream`. */
	QFW_TALLY_COUNT,
} qfw_tally_kind_t;

typedef struct {
	uint64_t of[QFW_TALLY_COUNT];
} qfw_totals_t;

typedef struct qfw_prsd_stats qfw_prsd_stats_t;

/*! A suffix's record at a moment. */
typedef struct {
	size_t slot; /*!< QFW_NO_SLOT if it has none. */
	uint32_t tag;
	uint32_t step;
} qfw_record_t;

/*! The clock in the terms of a window. */
typedef struct {
	uint32_t second;
	uint32_t step;
	uint32_t window;
} qfw_moment_t;

static inline qfw_moment_t qfw_moment(qfw_time_t now, uint32_t window)
{
	return (qfw_moment_t){ qfw_second(now),
		               (uint32_t)(now / (window * (QFW_SECOND / QFW_PRSD_STEPS))), window };
}

qfw_prsd_stats_t *qfw_prsd_stats_new(const qfw_secret_t *secret);

void qfw_prsd_stats_free(void *object);

uint64_t qfw_prsd_stats_hash(const qfw_prsd_stats_t *stats, const void *name, size_t size);

/*! How well a name is known. */
typedef enum { QFW_NAME_NEW, QFW_NAME_RARE, QFW_NAME_RETURNS, QFW_NAME_REGULAR } qfw_name_use_t;

/*!
 * Notes that a name was answered, and tells what it was before: new to the window, seen in it but
 * not in regular use, in regular use but not seen in the window, or both.
 */
qfw_name_use_t qfw_prsd_stats_note_name(qfw_prsd_stats_t *stats, uint64_t hash,
                                        qfw_moment_t moment);

/*! Tells if a name has been answered in two different seconds or eight times, last within a day. */
bool qfw_prsd_stats_is_regular(const qfw_prsd_stats_t *stats, uint64_t hash, qfw_moment_t moment);

/*! Finds a suffix's record. With `admit`, it tries to make one. */
qfw_record_t qfw_prsd_stats_record(qfw_prsd_stats_t *stats, uint64_t hash, qfw_moment_t moment,
                                   bool admit);

/*!
 * Adds one to each tally that has a bit in `marks`. Returns this step's failures if they are among
 * those, or else its children if they are, or else 0.
 */
uint32_t qfw_prsd_stats_count(qfw_prsd_stats_t *stats, qfw_record_t record, unsigned marks);

/*! Sums the latest steps, the current one included. */
qfw_totals_t qfw_prsd_stats_totals(const qfw_prsd_stats_t *stats, qfw_record_t record,
                                   unsigned steps);

/*! Counts how often in a row a suffix has seemed the one to blame. */
unsigned qfw_prsd_stats_suspect(qfw_prsd_stats_t *stats, qfw_record_t record);

/*! Counts the mitigations that have started below a suffix, each within a window of the last. */
unsigned qfw_prsd_stats_count_mitigation(qfw_prsd_stats_t *stats, qfw_record_t record,
                                         qfw_moment_t moment);

/*! Returns NULL for a suffix that has no record. */
qfw_trickle_t *qfw_prsd_stats_trickle(qfw_prsd_stats_t *stats, qfw_record_t record);

/*! Forgets a suffix's tallies and suspicions. */
void qfw_prsd_stats_reset(qfw_prsd_stats_t *stats, qfw_record_t record);
