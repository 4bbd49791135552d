// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/control_socket.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "module/knotd/api.h"

static int seen_listener = -1;

/*! The signal for input that a descriptor would send. It is never armed, so it serves as a mark. */
bool qfw_socket_mark_as_ours(int fd)
{
	return fd >= 0 && fcntl(fd, F_SETSIG, SIGURG) == 0;
}

static bool is_ours(int fd)
{
	return fcntl(fd, F_GETSIG) == SIGURG;
}

bool qfw_socket_peer(int fd, uid_t *uid)
{
	struct ucred peer = { 0 };
	socklen_t size = sizeof(peer);
	bool ok = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
	*uid = peer.uid;
	return ok;
}

static int socket_option(int fd, int name)
{
	int value = -1;
	socklen_t size = sizeof(value);
	return getsockopt(fd, SOL_SOCKET, name, &value, &size) == 0 ? value : -1;
}

/*! knotd serves DNS on UNIX sockets only as datagrams, so a named stream that is not ours is for
 * control. */
static bool is_control(int fd)
{
	struct sockaddr_un addr = { 0 };
	socklen_t size = sizeof(addr) - 1;
	return getsockname(fd, (struct sockaddr *)&addr, &size) == 0 &&
	       addr.sun_family == AF_UNIX && addr.sun_path[0] != '\0' &&
	       socket_option(fd, SO_TYPE) == SOCK_STREAM && !is_ours(fd);
}

static bool is_left_over(int fd)
{
	struct pollfd end = { fd, POLLRDHUP, 0 };
	return QFW_KNOTD_CONTROL_THREADS && poll(&end, 1, 0) > 0;
}

bool qfw_knotd_control_find(qfw_knotd_control_t *found)
{
	*found = (qfw_knotd_control_t){ .listener = -1 };
	DIR *folder = opendir("/proc/self/fd");
	if (folder == NULL) {
		return false;
	}
	for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
		int fd = (int)strtol(entry->d_name, NULL, 10);
		uid_t uid;
		if (entry->d_name[0] == '.' || !is_control(fd)) {
			continue;
		}
		if (socket_option(fd, SO_ACCEPTCONN) == 1) {
			found->listener = fd;
		} else if (!is_left_over(fd) && qfw_socket_peer(fd, &uid)) {
			found->is_one_user =
				found->callers++ == 0 || (found->is_one_user && uid == found->user);
			found->user = uid;
		}
	}
	closedir(folder);
	return true;
}

void qfw_knotd_control_watch(void)
{
	qfw_knotd_control_t found;
	if (seen_listener < 0 && qfw_knotd_control_find(&found)) {
		seen_listener = found.listener;
	}
}

bool qfw_knotd_is_stopping(void)
{
	qfw_knotd_control_watch();
	return seen_listener >= 0 && !is_control(seen_listener);
}
