// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Warning of sections that nothing in knot.conf names. Both functions need the loader's lock.
 *
 * knotd loads nothing for such a section, and checks it before it has read the templates and the
 * zones. So the check reads knot.conf for itself.
 */

#pragma once

#include "module/knotd/api.h"

/*! Call it for each section that has passed its check. */
void qfw_unused_find(const knotd_conf_check_args_t *args);

/*! Call it in each load, when knotd has opened the logs that its configuration names. */
void qfw_unused_tell(void);
