// SPDX-License-Identifier: GPL-3.0-or-later

/*! Timing that a busy machine disturbs little: cases take turns, and the median counts. */

#pragma once

#include "tests/bench/bench.h"

typedef struct {
	const char *name;
	size_t (*run)(void *ctx); /*!< Returns how many operations it did. */
	void *ctx;
} bench_case_t;

/*! Warms up, runs the cases in turn, and reports each one's median nanoseconds an operation. */
void bench_compare(const bench_options_t *options, const bench_case_t *cases, size_t count);

/*! Returns the resident memory of the process that no file backs, in bytes. */
double bench_resident(void);
