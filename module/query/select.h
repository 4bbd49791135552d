// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Which policy judges a query: the zone's own, or else the global one.
 *
 * In a reload knotd switches the global modules first and the zones later. Were the new global
 * policy to judge the old zones, rules that move from it into a zone would lapse in between.
 * So for that time, the handover, the new global instance judges by the old one's policy.
 */

#pragma once

#include <pthread.h>

#include "module/shared/instance.h"

typedef struct qfw_handover {
	struct qfw_handover *next;
	qfw_instance_t *instance;
	pthread_t thread; /*!< The one that reloads. */
	qfw_loaded_policy_t *loaded;
	/*!
	 * Hashes, sorted by qfw_handover_compare(), of the zones that had a firewall of their own.
	 * A query for such a name that meets none has reached the new zone, which the new global
	 * policy must judge.
	 */
	qfw_array_t overrides;
} qfw_handover_t;

static inline uint64_t qfw_handover_hash(const knot_dname_t *name)
{
	return XXH3_64bits(name, knot_dname_size(name));
}

static inline int qfw_handover_compare(const void *a, const void *b)
{
	return QFW_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

/*! Returns what an instance judges a query by, or NULL if the global one leaves it to the zone's.
 */
const qfw_loaded_policy_t *qfw_select_policy(const qfw_instance_t *instance, knotd_qdata_t *qdata);
