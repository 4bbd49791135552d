// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Gives the module the time that a test has set, in nanoseconds, in the file $QFW_CLOCK.
 *
 * The module reads the coarse monotonic clock. knotd and the libraries time their waits by other
 * clocks, which keep running.
 */

#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

#include "real.h"
#include "shared.h"

#define SECOND 1000000000

static const _Atomic uint64_t *now;

__attribute__((constructor)) static void open_clock(void)
{
	now = map_shared("QFW_CLOCK", sizeof(*now));
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved.
int clock_gettime(clockid_t clock, struct timespec *time)
{
	if (clock != CLOCK_MONOTONIC_COARSE || now == NULL) {
		return REAL(clock_gettime)(clock, time);
	}
	uint64_t value = *now;
	*time = (struct timespec){ (time_t)(value / SECOND), (long)(value % SECOND) };
	return 0;
}
