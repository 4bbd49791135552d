// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/xdp/privileges.h"

#include <errno.h>
#include <grp.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

/*! Keeps those of the capabilities that the process has. */
static bool keep_only(const cap_value_t *wanted, size_t count)
{
	cap_t present = cap_get_proc();
	cap_t kept = cap_init();
	bool ok = present != NULL && kept != NULL;
	for (size_t i = 0; ok && i < count; i++) {
		cap_flag_value_t has = CAP_CLEAR;
		ok = cap_get_flag(present, wanted[i], CAP_PERMITTED, &has) == 0 &&
		     cap_set_flag(kept, CAP_PERMITTED, 1, &wanted[i], has) == 0 &&
		     cap_set_flag(kept, CAP_EFFECTIVE, 1, &wanted[i], has) == 0;
	}
	ok = ok && cap_set_proc(kept) == 0;
	cap_free(present);
	cap_free(kept);
	return ok;
}

static bool fail(qfw_error_t *err)
{
	return qfw_fail(err, "cannot give up privileges (%s)", strerror(errno));
}

bool qfw_privileges_reduce(qfw_error_t *err)
{
	static const cap_value_t for_root[] = { CAP_DAC_OVERRIDE, CAP_SETUID, CAP_SETGID };
	return (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
	        keep_only(for_root, geteuid() == 0 ? QFW_COUNT(for_root) : 0)) ||
	       fail(err);
}

bool qfw_privileges_drop(const struct ucred *knotd, qfw_error_t *err)
{
	bool changes_user = geteuid() == 0 && knotd->uid != 0;
	if (changes_user &&
	    (setgroups(0, NULL) != 0 || setgid(knotd->gid) != 0 || setuid(knotd->uid) != 0)) {
		return fail(err);
	}
	return (keep_only(NULL, 0) && prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) == 0) || fail(err);
}
