// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The zones that have a policy of their own, which overrides the global one.
 *
 * A zone is known by the address of its name, which knotd gives both to its modules and to its
 * queries. That tells a zone from the one that replaces it in a reload, as the name would not.
 * Changes need the loader's lock; workers look up without one.
 */

#pragma once

#include <libknot/dname.h>
#include <stdbool.h>

/*! A zone may be added more than once, and is then removed as often. */
bool qfw_zone_overrides_add(const knot_dname_t *zone);

void qfw_zone_overrides_remove(const knot_dname_t *zone);

bool qfw_zone_overrides_any(void);

/*! Needs an RCU read lock, which a hook has. */
bool qfw_zone_overrides_has(const knot_dname_t *zone);
