// SPDX-License-Identifier: GPL-3.0-or-later

/*! Starting and ending the handovers that query/select.h describes. */

#pragma once

#include "module/shared/instance.h"

/*!
 * Starts a handover if the global instance replaces another. Needs the loader's lock.
 *
 * Returns false without memory, and then the instance must not serve.
 */
bool qfw_handover_begin(qfw_instance_t *global);

/*!
 * Tells of an unload, the sign that knotd has switched the zones. Needs the same lock.
 *
 * If a handover ends, the XDP programs are left with no instance to follow.
 */
void qfw_handover_end(bool is_global);

/*!
 * Counts the entries whose load has failed, which refuse every query. Needs the same lock.
 *
 * What their rules were is not known, so while there is one, a handover refuses too.
 */
void qfw_handover_count_failure(bool is_global, int change);
