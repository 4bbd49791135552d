// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/bench/bench.h"

static const struct {
	const char *name;
	void (*run)(const bench_options_t *options);
	const char *purpose;
} groups[] = {
	{ "verdict", bench_verdict, "one verdict against one libmaxminddb lookup" },
	{ "rules", bench_rules, "typical rules, long runs of names, and a regex" },
	{ "views", bench_views, "many view subnets against few" },
	{ "pods", bench_pods, "many pods against few" },
	{ "threads", bench_threads, "two threads against one" },
	{ "limiter", bench_limiter, "forged sources through the rate limit" },
	{ "geoip", bench_geoip, "the flattened database against libmaxminddb" },
	{ "list", bench_list, "print the prefixes of the full policy" },
};

void bench_report(const char *name, double value)
{
	printf("%s %.9g\n", name, value);
}

void bench_die(const char *fmt, ...)
{
	char text[512];
	va_list args;
	va_start(args, fmt);
	(void)vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	(void)fprintf(stderr, "bench: %s\n", text);
	exit(EXIT_FAILURE);
}

void *bench_alloc(size_t count, size_t size)
{
	void *memory = calloc(count, size);
	if (memory == NULL) {
		bench_die("not enough memory");
	}
	return memory;
}

static int usage(void)
{
	(void)fputs("usage: bench [-q] [-g COUNTRY.mmdb] [-n PREFIXES] [-s SEED] GROUP\n", stderr);
	for (size_t i = 0; i < QFW_COUNT(groups); i++) {
		(void)fprintf(stderr, "  %-10s%s\n", groups[i].name, groups[i].purpose);
	}
	return 2;
}

static unsigned long number(const char *text)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);
	if (*text < '0' || *text > '9' || *end != '\0') {
		bench_die("'%s' is not a number", text);
	}
	return value;
}

int main(int argc, char **argv)
{
	bench_options_t options = { .count = 1000000, .seed = 1 };
	for (int option; (option = getopt(argc, argv, "g:n:qs:")) != -1;) {
		switch (option) {
		case 'g':
			options.geoip = optarg;
			break;
		case 'n':
			options.count = number(optarg);
			break;
		case 'q':
			options.quick = true;
			break;
		case 's':
			options.seed = (unsigned)number(optarg);
			break;
		default:
			return usage();
		}
	}
	for (size_t i = 0; optind == argc - 1 && i < QFW_COUNT(groups); i++) {
		if (strcmp(argv[optind], groups[i].name) == 0) {
			groups[i].run(&options);
			return fflush(stdout) != 0 || ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
		}
	}
	return usage();
}
