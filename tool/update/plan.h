// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finding what a knot.conf or a policy file wants downloaded. */

#pragma once

#include "tool/update/download.h"
#include "tool/user.h"

typedef struct {
	qfw_array_t downloads; /*!< Of qfw_download_t, one for each path. */
	const char *socket;    /*!< `control-socket`, if a policy has it. */
	uid_t author;          /*!< As in each download. */
	qfw_array_t policies;  /*!< The outlines that the rest points into. */
	qfw_cache_t cache;
} qfw_update_plan_t;

/*! Fills a zeroed plan, and sets `knotd` if the file names its user. Clear the plan in any case. */
bool qfw_update_plan_read(qfw_update_plan_t *plan, const char *path, bool is_conf,
                          qfw_user_t *knotd, qfw_error_t *err);

void qfw_update_plan_clear(qfw_update_plan_t *plan);
