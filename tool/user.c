// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/user.h"

#include <errno.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

bool qfw_user_find(qfw_user_t *user, const char *text, qfw_error_t *err)
{
	const char *colon = strchrnul(text, ':');
	const struct passwd *account = getpwnam(strndupa(text, (size_t)(colon - text)));
	const struct group *group = *colon != '\0' ? getgrnam(colon + 1) : NULL;
	if (account == NULL || (*colon != '\0' && group == NULL)) {
		return qfw_fail(err, QFW_VALUE " names a %s that this system does not have", text,
		                account == NULL ? "user" : "group");
	}
	*user = (qfw_user_t){ account->pw_uid,
		              .gid = group != NULL ? group->gr_gid : account->pw_gid };
	int count = QFW_MAX_GROUPS;
	(void)getgrouplist(strdupa(account->pw_name), user->gid, user->groups, &count);
	user->group_count = (size_t)QFW_MIN(count, QFW_MAX_GROUPS);
	return true;
}

bool qfw_user_of_peer(qfw_user_t *user, int fd, pid_t *pid)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
		return false;
	}
	*user = (qfw_user_t){ peer.uid, .gid = peer.gid };
	*pid = peer.pid;
	size = sizeof(user->groups);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, user->groups, &size) == 0) {
		user->group_count = size / sizeof(gid_t);
	}
	return true;
}

/*! For a caller that cannot have the kernel decide. A file with an ACL gets the benefit of the
 * doubt. */
static bool mode_allows(const qfw_user_t *user, const char *path, int mode)
{
	struct stat info;
	if (stat(path, &info) != 0 || getxattr(path, "system.posix_acl_access", NULL, 0) > 0) {
		return true;
	}
	bool is_member = info.st_gid == user->gid;
	for (size_t i = 0; i < user->group_count; i++) {
		is_member |= info.st_gid == user->groups[i];
	}
	unsigned shift = info.st_uid == user->uid ? 6 : is_member ? 3 : 0;
	return (info.st_mode >> shift & (unsigned)mode) == (unsigned)mode;
}

/*! access() goes by the real ids, so root can lend them to the user and stay root. */
static bool allows(const qfw_user_t *user, const char *path, int mode)
{
	gid_t groups[QFW_MAX_GROUPS];
	int count = getgroups(QFW_MAX_GROUPS, groups);
	uid_t uid = getuid();
	gid_t gid = getgid();
	if (geteuid() != 0 || count < 0 || setgroups(user->group_count, user->groups) != 0) {
		return mode_allows(user, path, mode);
	}
	bool is_lent = setresgid(user->gid, -1, -1) == 0 && setresuid(user->uid, -1, -1) == 0;
	bool is_allowed = is_lent && (access(path, mode) == 0 || errno == ENOENT);
	if (setresuid(uid, -1, -1) != 0 || setresgid(gid, -1, -1) != 0 ||
	    setgroups((size_t)count, groups) != 0) {
		abort();
	}
	return is_lent ? is_allowed : mode_allows(user, path, mode);
}

/*! Cuts a path down to the first folder on it that the user cannot enter, if there is one. */
static bool find_closed_folder(const qfw_user_t *user, char *path)
{
	for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		if (!allows(user, path, X_OK)) {
			return true;
		}
		*slash = '/';
	}
	return false;
}

bool qfw_user_may(const qfw_user_t *user, const char *path, int mode, qfw_error_t *err)
{
	if (user->uid == 0) {
		return true;
	}
	char real[PATH_MAX];
	char *folder = realpath(path, real) != NULL && find_closed_folder(user, real) ?
	                       real :
	                       strdupa(path);
	bool is_closed = folder == real || find_closed_folder(user, folder);
	if (!is_closed && allows(user, path, mode)) {
		return true;
	}
	char number[16];
	(void)snprintf(number, sizeof(number), "%u", user->uid);
	const struct passwd *account = getpwuid(user->uid);
	return qfw_fail(err, "the user %s, %s, cannot %s %s%s%s",
	                account != NULL ? account->pw_name : number,
	                user->is_guess ? "which knotd usually runs as" : "which knotd runs as",
	                mode & W_OK ? "write to" : "read", path,
	                is_closed ? ", since it may not enter " : "", is_closed ? folder : "");
}
