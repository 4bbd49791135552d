// SPDX-License-Identifier: GPL-3.0-or-later

/*! The list of the full policy as a file, so that knotd and the peers get the same one. */

#include <stdio.h>

#include "tests/bench/addresses.h"
#include "tests/bench/bench.h"

void bench_list(const bench_options_t *options)
{
	uint64_t random = options->seed;
	for (size_t i = 0; i < options->count; i++) {
		puts(qfw_net_text(bench_prefix(&random, i)).text);
	}
}
