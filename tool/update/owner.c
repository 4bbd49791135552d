// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/owner.h"

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static uid_t first_controller(char *path, const qfw_user_t *knotd)
{
	uid_t found = 0;
	for (char *end = path; found == 0 && *end != '\0';) {
		end = strchrnul(end + 1, '/');
		char saved = *end;
		*end = '\0';
		struct stat info;
		if (lstat(path, &info) == 0) {
			bool is_shared = !S_ISLNK(info.st_mode) && (info.st_mode & S_IWGRP) &&
			                 info.st_gid == knotd->gid;
			found = info.st_uid != 0 ? info.st_uid : is_shared ? knotd->uid : 0;
		}
		*end = saved;
	}
	return found;
}

uid_t qfw_path_controller(const char *path, const qfw_user_t *knotd)
{
	uid_t found = first_controller(strdupa(path), knotd);
	// A link of root's can lead into another user's folder.
	char *real = found == 0 ? realpath(path, NULL) : NULL;
	found = real != NULL ? first_controller(real, knotd) : found;
	free(real);
	return found;
}

bool qfw_become(uid_t uid)
{
	const struct passwd *account = getpwuid(uid);
	return setgroups(0, NULL) == 0 && setgid(account != NULL ? account->pw_gid : uid) == 0 &&
	       setuid(uid) == 0;
}
