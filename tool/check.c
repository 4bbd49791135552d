// SPDX-License-Identifier: GPL-3.0-or-later

/*! `qfirewall check`: finding the file to check and knotd's user, and the exit status. */

#include <unistd.h>

#include "lib/control/knot_conf.h"
#include "tool/check_policy.h"
#include "tool/client.h"
#include "tool/load.h"
#include "tool/output.h"
#include "tool/server.h"

static int check_file(const qfw_args_t *args, const char *path, qfw_user_t *user)
{
	bool is_own = args->operand_count == 0;
	bool is_conf = is_own || qfw_is_knot_conf(path);
	json_t *findings = qfw_findings_new();
	qfw_json_set_text(findings, "file", path);
	if (!is_conf) {
		qfw_check_policy_file(findings, path, user);
	} else if (!qfw_check_knot_conf(findings, path, user, args->flags[QFW_FLAG_USER] != NULL)) {
		if (is_own) {
			json_decref(findings);
			return qfw_complain(QFW_EXIT_USAGE,
			                    "%s has no " QFW_MODULE_NAME
			                    " section; name the file to check",
			                    path);
		}
		qfw_findings_add(findings, QFW_WARNING,
		                 "%s: there is no " QFW_MODULE_NAME " section", path);
	}
	if (args->json) {
		qfw_print_json(findings);
	} else {
		if (is_own) {
			qfw_print(QFW_DIM, "Checking %s", path);
			qfw_newline();
		}
		qfw_findings_print(findings, is_conf ? "configuration" : "policy");
	}
	bool is_clean = qfw_findings_count(findings, QFW_ERROR) == 0 &&
	                qfw_findings_count(findings, QFW_WARNING) == 0 &&
	                (args->flags[QFW_FLAG_STRICT] == NULL ||
	                 qfw_findings_count(findings, QFW_ADVICE) == 0);
	json_decref(findings);
	return is_clean ? QFW_EXIT_OK : QFW_EXIT_FINDING;
}

int qfw_command_check(const qfw_args_t *args)
{
	qfw_error_t err;
	qfw_user_t user = { 0 };
	// What root can read says nothing of knotd. Another user's files are drafts, as a rule.
	user.is_guess = geteuid() == 0 && qfw_user_find(&user, QFW_USUAL_USER, &err);

	// A file that is named may be for any server, so none is looked for unasked.
	pid_t pid = 0;
	if ((args->operand_count == 0 || args->flags[QFW_FLAG_SOCKET] != NULL) &&
	    !qfw_server_find(args, &user, &pid)) {
		return QFW_EXIT_FINDING;
	}
	const char *name = args->flags[QFW_FLAG_USER];
	if (name != NULL && !qfw_user_find(&user, name, &err)) {
		return qfw_complain(QFW_EXIT_USAGE, "--user: %s", err.text);
	}
	if (args->operand_count > 0) {
		return check_file(args, args->operands[0], &user);
	}
	qfw_conf_origin_t origin;
	int status = qfw_server_conf(pid, "check", &origin);
	return status == QFW_EXIT_OK ? check_file(args, origin.path, &user) : status;
}
