// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Accepts SO_REUSEPORT on a UNIX socket, as Linux used to. Older versions of Knot set it, and
 * cannot serve DNS on such a socket otherwise.
 */

#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

int setsockopt(int fd, int level, int name, const void *optval, socklen_t optlen)
{
	int ret = (int)syscall(SYS_setsockopt, fd, level, name, optval, optlen);
	return level == SOL_SOCKET && name == SO_REUSEPORT && ret != 0 && errno == EOPNOTSUPP ? 0 :
	                                                                                        ret;
}
