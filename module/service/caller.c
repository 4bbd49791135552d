// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/caller.h"

#include <pwd.h>
#include <string.h>
#include <unistd.h>

#include "module/knotd/api.h"
#include "module/knotd/control_socket.h"

json_t *qfw_user_name(uid_t uid)
{
	struct passwd entry, *found = NULL;
	char buffer[4096];
	(void)getpwuid_r(uid, &entry, buffer, sizeof(buffer), &found);
	// The name stands in a log line, between spaces.
	bool usable = found != NULL && strpbrk(found->pw_name, " \t\n") == NULL;
	return usable ? qfw_json_string(found->pw_name) : json_sprintf("%u", (unsigned)uid);
}

static json_t *describe(const char *who, const uid_t *uid)
{
	if (uid == NULL) {
		return json_pack("{ss}", "who", who);
	}
	return json_pack("{ss so sI}", "who", who, "user", qfw_user_name(*uid), "uid",
	                 (json_int_t)*uid);
}

json_t *qfw_caller_of_request(int fd)
{
	uid_t uid;
	return describe("qfirewall", qfw_socket_peer(fd, &uid) ? &uid : NULL);
}

json_t *qfw_caller_of_reload(void)
{
	qfw_knotd_control_t knotc;
	if (!qfw_knotd_control_find(&knotc)) {
		return describe("unknown", NULL);
	}
	if (knotc.listener < 0) {
		return NULL;
	}
	if (QFW_KNOTD_CONTROL_THREADS ? gettid() == getpid() : knotc.callers == 0) {
		return describe("signal", NULL);
	}
	return describe("knotc", knotc.is_one_user ? &knotc.user : NULL);
}
