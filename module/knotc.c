// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotc.h"

#include <dirent.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "module/knotd.h"
#include "module/socket.h"

static int seen_listener = -1;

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
	       socket_option(fd, SO_TYPE) == SOCK_STREAM && !qfw_socket_is_ours(fd);
}

static bool is_left_over(int fd)
{
	struct pollfd end = { fd, POLLRDHUP, 0 };
	return QFW_KNOTD_CONTROL_THREADS && poll(&end, 1, 0) > 0;
}

bool qfw_knotc_survey(qfw_knotc_t *found)
{
	*found = (qfw_knotc_t){ .listener = -1 };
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

void qfw_knotc_watch(void)
{
	qfw_knotc_t found;
	if (seen_listener < 0 && qfw_knotc_survey(&found)) {
		seen_listener = found.listener;
	}
}

bool qfw_knotc_is_gone(void)
{
	qfw_knotc_watch();
	return seen_listener >= 0 && !is_control(seen_listener);
}
