// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What belongs to the id of a `mod-qfirewall` section and outlives reloads: its last good policy,
 * its log budget and its latest refusals.
 */

#pragma once

#include "lib/event/budget.h"
#include "lib/event/top.h"
#include "module/shared/counters.h"
#include "module/shared/loaded_policy.h"

/*! The last attempt to write the state file. */
typedef struct {
	qfw_time_t time;
	uint64_t urgent_mark;
	uint64_t trust_mark;
	bool has_failed;
} qfw_saved_t;

typedef struct qfw_section {
	struct qfw_section *next;
	char *id;
	qfw_budget_t *budget;
	qfw_top_t *top;
	qfw_top_t *_Atomic watched; /*!< `traffic`, while someone looks at it. */

	/*! Kept from the check to the load, which then finds its tables in the cache. */
	qfw_policy_t *checked;
	qfw_loaded_policy_t *loaded;
	unsigned generation; /*!< Counts the attempts to load a policy. */
	unsigned threads;    /*!< qfw_thread_count(), which only a load may call. */
	uintptr_t conf_mark; /*!< Of the configuration last read, or 0 to read it again. */

	qfw_digest_t files_mark; /*!< Of its lists and databases, when they were last tried. */
	qfw_digest_t seen_mark;  /*!< When they were last looked at. */
	qfw_time_t failed;       /*!< When they last could not be used, or 0. */
	bool has_changed_files;
	atomic_uint refreshes_asked, refreshes_done; /*!< By `qfirewall update`. */
	bool is_refreshing;
	qfw_error_t stale; /*!< Under the service's lock: why changed files are not in force. */

	unsigned burst; /*!< The loader's own. */
	size_t instances;
	qfw_time_t touched;
	atomic_bool has_failed_to_load;

	/*! Whether `watched` also notes the queries that an earlier policy in its list has seen. */
	atomic_bool is_watched_alone;

	/*! The service's own. */
	size_t served_index;
	qfw_saved_t saved;
	qfw_counts_t retired; /*!< Of the instances that have gone without an heir. */
	unsigned pods_told;   /*!< For qfw_kubernetes_news(). */
	qfw_top_t *traffic;
	qfw_time_t watch_began, watch_ends;
} qfw_section_t;
