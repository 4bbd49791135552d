// SPDX-License-Identifier: GPL-3.0-or-later

/*! Makes knotd's UDP workers so slow that a test in Python can overload them. */

#include <sys/socket.h>
#include <unistd.h>

#include "real.h"

#define MICROSECONDS_PER_BATCH 4000

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved.
int recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *timeout)
{
	(void)usleep(MICROSECONDS_PER_BATCH);
	return REAL(recvmmsg)(fd, messages, count, flags, timeout);
}
