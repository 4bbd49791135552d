// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/policy/policy.h"

/*! Compiles a policy file as knotd would, if a section named only that. */
qfw_policy_t *qfw_policy_load(const char *path, qfw_cache_t *cache, qfw_error_t *err);

/*! The same with qfw_policy_outline(). */
qfw_policy_t *qfw_policy_load_outline(const char *path, qfw_cache_t *cache, qfw_error_t *err);

/*! Tells a knot.conf from a policy file by its keys. False for a file that cannot be read. */
bool qfw_is_knot_conf(const char *path);
