// SPDX-License-Identifier: GPL-3.0-or-later

/*! The configurations that this process has failed to put in force, for `qfirewall metrics`. */

#pragma once

#include <stdatomic.h>

typedef struct {
	atomic_uint count;
	atomic_bool was_rejected; /*!< A check has failed, and no policy has loaded since. */
} qfw_failures_t;

extern qfw_failures_t qfw_failures;
