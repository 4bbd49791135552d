// SPDX-License-Identifier: GPL-3.0-or-later

/*! One version of a section's policy, ready to serve, shared by the instances that use it. */

#pragma once

#include <jansson.h>

#include "lib/policy/state.h"

typedef struct {
	qfw_policy_t *policy; /*!< NULL if none could be built, which refuses every query. */
	qfw_state_t state;
	uint64_t seed;     /*!< For random() in rules. */
	json_t *changed;   /*!< When and by whom, or NULL. */
	size_t references; /*!< Under the registry's lock. */
} qfw_edition_t;

/*! Takes the policy over, and frees it on failure. Returns one reference. */
qfw_edition_t *qfw_edition_new(qfw_policy_t *policy, const char *id, qfw_error_t *err);

/*! Returns a reference to the edition without a policy. */
qfw_edition_t *qfw_edition_unavailable(void);

qfw_edition_t *qfw_edition_hold(qfw_edition_t *edition);

void qfw_edition_release(qfw_edition_t *edition);
