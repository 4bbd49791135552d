// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A seeded simulation of traffic against the defence, on a fake clock.
 *
 * A scenario is a function, named here and in main.c. Its figures depend only on the seed.
 */

#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/macros.h"

typedef struct {
	const char *policy_file; /*!< Absolute, or NULL for just `flood-defence: on`. */
	uint64_t seed;
} sim_options_t;

void sim_random_names(const sim_options_t *options);
void sim_wildcard(const sim_options_t *options);
void sim_many_zones(const sim_options_t *options);
void sim_deep_suffix(const sim_options_t *options);
void sim_flapping(const sim_options_t *options);
void sim_ordinary_hour(const sim_options_t *options);
void sim_calm_day(const sim_options_t *options);
void sim_offender(const sim_options_t *options);

/*! Prints a row of tab-separated fields. Without a target it only informs. */
void sim_report(const char *measure, const char *target, bool met, const char *fmt, ...)
	QFW_PRINTF(4, 5);

_Noreturn void sim_die(const char *why);

/*! Ends the program if there was no memory for an object. */
void *sim_must(void *object);
