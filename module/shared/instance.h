// SPDX-License-Identifier: GPL-3.0-or-later

/*! What knotd loads for one entry of `global-module`, or of one zone's `module`. */

#pragma once

#include "module/shared/counters.h"
#include "module/shared/section.h"

typedef struct qfw_instance {
	/*! Fixed before the first query. */
	knotd_mod_t *mod;
	qfw_section_t *section;
	qfw_counters_t counters;
	const knot_dname_t *zone_object; /*!< knotd's pointer, to compare only. NULL if global. */
	uint16_t forwarded;              /*!< See knotd/module_list.h. */

	qfw_loaded_policy_t
		*_Atomic loaded; /*!< It changes under both locks, see load/refresh.h. */
	struct qfw_handover *_Atomic handover; /*!< See query/select.h. */
	atomic_uint late_replies;              /*!< That are still to be sent, see query/late.h. */

	/*! Under the loader's lock. */
	struct qfw_instance *older, *newer; /*!< For the same entry, while a reload lasts. */
	unsigned generation;                /*!< The section's, at load. */
	unsigned position;                  /*!< Among the firewalls of its list. */

	/*! Under the service's lock: a ring of the section's instances. */
	struct qfw_instance *previous, *next;
	qfw_map_t
		*kernel_sources; /*!< Made ahead for service/offload.h, which frees it. Or NULL. */

	uint8_t zone_size; /*!< 0 if it is global. */
	knot_dname_t zone[];
} qfw_instance_t;

/*! Of the threads that count and log verdicts: knotd's, and a last one for late replies. */
static inline unsigned qfw_thread_count(knotd_mod_t *mod)
{
	return knotd_mod_threads(mod) + 1;
}

#define QFW_RING_EACH(member, first)                                                               \
	for (const qfw_instance_t *(member) = (first); (member) != NULL;                           \
	     (member) = (member)->next != (first) ? (member)->next : NULL)
