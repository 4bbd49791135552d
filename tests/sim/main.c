// SPDX-License-Identifier: GPL-3.0-or-later

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/sim/sim.h"

#define EXAMPLE "examples/public-server.yaml"

static void (*const scenarios[])(const sim_options_t *) = {
	sim_random_names, sim_wildcard,    sim_many_zones, sim_ordinary_hour,
	sim_offender,     sim_deep_suffix, sim_flapping,   sim_calm_day,
};

static bool missed;

void sim_report(const char *measure, const char *target, bool met, const char *fmt, ...)
{
	printf("%s\t", measure);
	va_list args;
	va_start(args, fmt);
	vprintf(fmt, args);
	va_end(args);
	printf("\t%s\t%s\n", target ?: "", target == NULL ? "" : met ? "met" : "missed");
	missed |= target != NULL && !met;
}

void sim_die(const char *why)
{
	(void)fprintf(stderr, "sim: %s\n", why);
	exit(2);
}

void *sim_must(void *object)
{
	if (object == NULL) {
		sim_die("not enough memory");
	}
	return object;
}

/*! Exits with 1 if a target is missed. */
int main(int argc, char **argv)
{
	// `make check` says where the sources are.
	char example[PATH_MAX];
	(void)snprintf(example, sizeof(example), "%s/" EXAMPLE, getenv("srcdir") ?: ".");
	const char *path = example;
	sim_options_t options = { .seed = 1 };
	for (int option; (option = getopt(argc, argv, "p:s:")) != -1;) {
		if (option == 'p') {
			path = optarg;
		} else if (option == 's') {
			options.seed = strtoull(optarg, NULL, 0);
		} else {
			sim_die("usage: sim [-p POLICY-FILE] [-s SEED]");
		}
	}
	char absolute[PATH_MAX];
	options.policy_file = realpath(path, absolute);
	if (options.policy_file == NULL) {
		sim_die("no policy file: name " EXAMPLE " with -p");
	}
	for (size_t i = 0; i < QFW_COUNT(scenarios); i++) {
		scenarios[i](&options);
	}
	return missed;
}
