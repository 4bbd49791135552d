// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/timing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"

#define ROUNDS 11
#define QUICK_ROUNDS 3

static qfw_time_t precise_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return qfw_time_from(now);
}

static int by_value(const void *a, const void *b)
{
	return QFW_ORDER(*(const double *)a, *(const double *)b);
}

void bench_compare(const bench_options_t *options, const bench_case_t *cases, size_t count)
{
	size_t rounds = options->quick ? QUICK_ROUNDS : ROUNDS;
	double(*samples)[ROUNDS] = bench_alloc(count, sizeof(*samples));
	for (size_t i = 0; i < count; i++) {
		cases[i].run(cases[i].ctx);
	}
	for (size_t round = 0; round < rounds; round++) {
		for (size_t i = 0; i < count; i++) {
			qfw_time_t start = precise_now();
			size_t operations = cases[i].run(cases[i].ctx);
			samples[i][round] = (double)(precise_now() - start) / (double)operations;
		}
	}
	for (size_t i = 0; i < count; i++) {
		qsort(samples[i], rounds, sizeof(double), by_value);
		bench_report(cases[i].name, samples[i][rounds / 2]);
	}
	free(samples);
}

double bench_resident(void)
{
	static const char field[] = "Anonymous:";
	FILE *file = fopen("/proc/self/smaps_rollup", "re");
	for (char line[256]; file != NULL && fgets(line, sizeof(line), file) != NULL;) {
		if (strncmp(line, field, strlen(field)) == 0) {
			(void)fclose(file);
			return strtod(line + strlen(field), NULL) * 1024;
		}
	}
	bench_die("cannot read /proc/self/smaps_rollup");
}
