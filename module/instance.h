// SPDX-License-Identifier: GPL-3.0-or-later

/*! The firewall in one place: one entry of `global-module`, or of one zone's `module`. */

#pragma once

#include "module/counters.h"
#include "module/section.h"

typedef struct qfw_instance {
	/*! Fixed before the first query. */
	knotd_mod_t *mod;
	qfw_section_t *section;
	qfw_edition_t *edition;
	qfw_counters_t counters;
	const knot_dname_t *zone_object; /*!< knotd's pointer, to compare only. NULL if global. */
	uint16_t forwarded;              /*!< See listing.h. */

	struct qfw_handover *_Atomic handover; /*!< See inherit.h. */

	/*! Under the registry's lock. */
	struct qfw_instance *older, *newer; /*!< In the same place, while a reload lasts. */
	unsigned generation;                /*!< The section's, at load. */
	unsigned position;                  /*!< Among the firewalls of its list. */

	/*! Under the service's lock: a ring of the section's instances. */
	struct qfw_instance *previous, *next;

	uint8_t zone_size; /*!< 0 if it is global. */
	knot_dname_t zone[];
} qfw_instance_t;
