// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/control_socket.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "lib/base/descriptors.h"
#include "module/knotd/conf.h"

/*! More than knotd has threads to serve. */
#define MAX_LISTENERS 16

static int seen_listener = -1;
static atomic_bool has_marked_dns;

/*! The signal for input that a descriptor would send. It is never armed, so it serves as a mark. */
bool qfw_socket_mark_as_ours(int fd)
{
	return fd >= 0 && fcntl(fd, F_SETSIG, SIGURG) == 0;
}

static bool is_marked(int fd)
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

/*! Gets the path of a named stream socket without a mark. A connection has its listener's. */
static bool name_of(int fd, struct sockaddr_un *addr)
{
	*addr = (struct sockaddr_un){ 0 };
	socklen_t size = sizeof(*addr) - 1;
	return getsockname(fd, (struct sockaddr *)addr, &size) == 0 &&
	       addr->sun_family == AF_UNIX && addr->sun_path[0] != '\0' &&
	       socket_option(fd, SO_TYPE) == SOCK_STREAM && !is_marked(fd);
}

static bool is_listener(int fd, struct sockaddr_un *addr)
{
	return name_of(fd, addr) && socket_option(fd, SO_ACCEPTCONN) == 1;
}

void qfw_knotd_control_prepare(knotd_mod_t *mod)
{
	DIR *folder = !has_marked_dns ? qfw_descriptors_list() : NULL;
	if (folder == NULL) {
		return;
	}
	bool ok = true;
	for (int fd; ok && (fd = qfw_descriptors_next(folder)) >= 0;) {
		struct sockaddr_un addr;
		bool is_dns = false;
		ok = !is_listener(fd, &addr) || (qfw_conf_listens_on(mod, addr.sun_path, &is_dns) &&
		                                 (!is_dns || qfw_socket_mark_as_ours(fd)));
	}
	closedir(folder);
	has_marked_dns = ok;
}

static bool is_left_over(int fd)
{
	struct pollfd end = { fd, POLLRDHUP, 0 };
	return QFW_KNOTD_CONTROL_THREADS && poll(&end, 1, 0) > 0;
}

static bool is_caller(int fd, const struct sockaddr_un *listeners, size_t count)
{
	struct sockaddr_un addr;
	if (!name_of(fd, &addr) || socket_option(fd, SO_ACCEPTCONN) != 0) {
		return false;
	}
	for (size_t i = 0; i < count; i++) {
		if (strcmp(addr.sun_path, listeners[i].sun_path) == 0) {
			return !is_left_over(fd);
		}
	}
	return false;
}

bool qfw_knotd_control_find(qfw_knotd_control_t *found)
{
	*found = (qfw_knotd_control_t){ .listener = -1 };
	DIR *folder = has_marked_dns ? qfw_descriptors_list() : NULL;
	if (folder == NULL) {
		return false;
	}
	struct sockaddr_un listeners[MAX_LISTENERS];
	size_t count = 0;
	for (int fd; count < MAX_LISTENERS && (fd = qfw_descriptors_next(folder)) >= 0;) {
		if (is_listener(fd, &listeners[count])) {
			found->listener = fd;
			count++;
		}
	}
	rewinddir(folder);
	for (int fd; count > 0 && (fd = qfw_descriptors_next(folder)) >= 0;) {
		uid_t uid;
		if (is_caller(fd, listeners, count) && qfw_socket_peer(fd, &uid)) {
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
	struct sockaddr_un addr;
	return seen_listener >= 0 && !is_listener(seen_listener, &addr);
}
