// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <stdint.h>
#include <time.h>

/*! Nanoseconds on a monotonic clock. */
typedef uint64_t qfw_time_t;

#define QFW_MILLISECOND UINT64_C(1000000)
#define QFW_SECOND UINT64_C(1000000000)

static inline qfw_time_t qfw_time_from(struct timespec time)
{
	return (uint64_t)time.tv_sec * QFW_SECOND + (uint64_t)time.tv_nsec;
}

/*!
 * Reads the clock for callers of the library, which is always told the time.
 *
 * The coarse clock is the one that needs no system call on any clock source.
 */
static inline qfw_time_t qfw_time_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	return qfw_time_from(now);
}
