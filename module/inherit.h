// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Which policy judges a query: the zone's own, or else the global one.
 *
 * In a reload knotd switches the global modules first and the zones later. Were the new global
 * policy to judge the old zones, rules that move from it into a zone would lapse in between.
 * So for that time, the handover, the new global instance judges by the old one's policy.
 */

#pragma once

#include "module/instance.h"

/*!
 * Starts a handover if the global instance replaces another. Needs the registry's lock.
 *
 * Returns false without memory, and then the instance must not serve.
 */
bool qfw_handover_begin(qfw_instance_t *global);

/*! Tells of an unload, the sign that knotd has switched the zones. Needs the same lock. */
void qfw_handover_end(bool is_global);

/*!
 * Counts the places that refuse every query for lack of an instance. Needs the same lock.
 *
 * What their rules were is not known, so while there is one, a handover refuses too.
 */
void qfw_handover_count_stand_in(bool is_global, int change);

/*! Returns what the global instance judges a query by, or NULL to leave it to the zone's. */
const qfw_edition_t *qfw_inherit(const qfw_instance_t *global, knotd_qdata_t *qdata);
