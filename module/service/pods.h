// SPDX-License-Identifier: GPL-3.0-or-later

/*! The request "kubernetes", which lib/kubernetes/feed.h describes. It needs the service's lock. */

#pragma once

#include "module/shared/instance.h"

/*! Gives the request to each table of pods that the instances have. Returns the reply, or NULL. */
json_t *qfw_pods_take(const qfw_array_t *instances, const json_t *request, qfw_time_t now,
                      qfw_error_t *err);
