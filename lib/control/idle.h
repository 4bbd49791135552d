// SPDX-License-Identifier: GPL-3.0-or-later

/*! Detectors that the rest of their policy keeps from ever firing. */

#pragma once

#include "lib/policy/policy.h"

/*! What knot.conf says of a policy. Zeroed, it rules nothing out. */
typedef struct {
	bool is_zones_only; /*!< It is some zone's policy, and not a global one. */
	bool has_no_proxy;
} qfw_context_t;

/*! Calls `found` for each such detector, with a message that has its place and the cause. */
void qfw_idle_detectors(const qfw_policy_t *policy, qfw_context_t context,
                        void (*found)(const qfw_error_t *message, void *ctx), void *ctx);
