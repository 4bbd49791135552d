// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tool/client.h"
#include "tool/output.h"

bool qfw_server_find(const qfw_args_t *args, qfw_user_t *user, pid_t *pid)
{
	int fd = -1;
	if (!qfw_server_connect(args, &fd)) {
		return false;
	}
	if (fd < 0) {
		return true;
	}
	bool ok = qfw_user_of_peer(user, fd, pid) && *pid > 0;
	close(fd);
	return ok || qfw_complain(false, "the server's process cannot be seen from here");
}

int qfw_server_conf(pid_t pid, const char *verb, qfw_conf_origin_t *origin)
{
	qfw_error_t err;
	qfw_conf_origin_default(origin);
	if (pid != 0 && !qfw_conf_origin_of(origin, pid, &err)) {
		return qfw_complain(QFW_EXIT_FINDING, "%s; name the file to %s", err.text, verb);
	}
	if (origin->is_database) {
		return qfw_complain(
			QFW_EXIT_FINDING,
			"knotd %s from the configuration database %s; write that to a file "
			"with 'knotc -C %s conf-export FILE', and %s the file",
			pid != 0 ? "runs" : "would start", origin->path, origin->path, verb);
	}
	if (origin->path[0] != '/') {
		char link[32], folder[PATH_MAX];
		(void)snprintf(link, sizeof(link), "/proc/%d/cwd", pid);
		const char *name = strdupa(origin->path);
		if (realpath(link, folder) == NULL || snprintf(origin->path, sizeof(origin->path),
		                                               "%s/%s", folder, name) >= PATH_MAX) {
			return qfw_complain(QFW_EXIT_FINDING,
			                    "cannot tell where knotd's %s is; name the file to %s",
			                    name, verb);
		}
	}
	return pid != 0 || access(origin->path, R_OK) == 0 ?
	               QFW_EXIT_OK :
	               qfw_complain(
			       QFW_EXIT_USAGE,
			       "found no running server, and cannot read %s (%s); name the file to %s",
			       origin->path, strerror(errno), verb);
}
