// SPDX-License-Identifier: GPL-3.0-or-later

/*! The benchmarks that run in process. A group is one file, named here and in main.c. */

#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/macros.h"

/*! Sources in one run: far more than the processor's caches or the limiter remember. */
#define BENCH_SOURCES ((size_t)1 << 20)

typedef struct {
	const char *geoip; /*!< A country database, or NULL. */
	bool quick;        /*!< Fewer rounds of the same work. */
	size_t count;      /*!< Of prefixes in the full policy. */
	unsigned seed;     /*!< Of those prefixes. */
} bench_options_t;

void bench_geoip(const bench_options_t *options);
void bench_limiter(const bench_options_t *options);
void bench_list(const bench_options_t *options);
void bench_pods(const bench_options_t *options);
void bench_rules(const bench_options_t *options);
void bench_threads(const bench_options_t *options);
void bench_verdict(const bench_options_t *options);
void bench_views(const bench_options_t *options);

/*! Prints one figure as "name value", for people and for the Python half alike. */
void bench_report(const char *name, double value);

_Noreturn void bench_die(const char *fmt, ...) QFW_PRINTF(1, 2);

/*! Returns zeroed memory, or ends the program. */
void *bench_alloc(size_t count, size_t size);
