// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/who.h"

#include <dirent.h>
#include <poll.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <unistd.h>

#include "module/knotd.h"
#include "module/socket.h"

json_t *qfw_user_name(uid_t uid)
{
	struct passwd entry, *found = NULL;
	char buffer[4096];
	(void)getpwuid_r(uid, &entry, buffer, sizeof(buffer), &found);
	// The name stands in a log line, between spaces.
	bool usable = found != NULL && strpbrk(found->pw_name, " \t\n") == NULL;
	return usable ? qfw_json_string(found->pw_name) : json_sprintf("%u", (unsigned)uid);
}

static bool peer_of(int fd, uid_t *uid)
{
	struct ucred peer = { 0 };
	socklen_t size = sizeof(peer);
	bool ok = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
	*uid = peer.uid;
	return ok;
}

static json_t *describe(const char *who, const uid_t *uid)
{
	if (uid == NULL) {
		return json_pack("{ss}", "who", who);
	}
	return json_pack("{ss so sI}", "who", who, "user", qfw_user_name(*uid), "uid",
	                 (json_int_t)*uid);
}

json_t *qfw_who_asks(int fd)
{
	uid_t uid;
	return describe("qfirewall", peer_of(fd, &uid) ? &uid : NULL);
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
	       socket_option(fd, SO_TYPE) == SOCK_STREAM && !qfw_socket_is_ours(fd);
}

static bool is_left_over(int fd)
{
	struct pollfd end = { fd, POLLRDHUP, 0 };
	return QFW_KNOTD_CONTROL_THREADS && poll(&end, 1, 0) > 0;
}

json_t *qfw_who_reloads(void)
{
	bool listens = false;
	bool agreed = true;
	size_t callers = 0;
	uid_t caller = 0;
	DIR *folder = opendir("/proc/self/fd");
	for (const struct dirent *entry; folder != NULL && (entry = readdir(folder)) != NULL;) {
		int fd = (int)strtol(entry->d_name, NULL, 10);
		uid_t uid;
		if (entry->d_name[0] == '.' || !is_control(fd)) {
			continue;
		}
		if (socket_option(fd, SO_ACCEPTCONN) == 1) {
			listens = true;
		} else if (!is_left_over(fd) && peer_of(fd, &uid)) {
			agreed &= callers++ == 0 || uid == caller;
			caller = uid;
		}
	}
	if (folder == NULL) {
		return describe("unknown", NULL);
	}
	closedir(folder);
	if (!listens) {
		return NULL;
	}
	if (QFW_KNOTD_CONTROL_THREADS ? gettid() == getpid() : callers == 0) {
		return describe("signal", NULL);
	}
	return describe("knotc", callers > 0 && agreed ? &caller : NULL);
}
