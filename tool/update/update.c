// SPDX-License-Identifier: GPL-3.0-or-later

/*! `qfirewall update`: its flags, what it prints, and the exit status. */

#include "tool/command.h"
#include "tool/output.h"

#if QFW_WITH_UPDATE

#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/geo/geoip.h"
#include "tool/client.h"
#include "tool/load.h"
#include "tool/server.h"
#include "tool/update/apply.h"
#include "tool/update/plan.h"
#include "tool/update/replace.h"

#define DEFAULT_SECONDS 120
#define MOST_SECONDS 86400
#define DEFAULT_MIB 256

static bool read_limit(const char *text, const char *flag, unsigned most, unsigned *limit)
{
	uint64_t number = *limit;
	if (text != NULL && (!qfw_text_number(text, strlen(text), most, &number) || number == 0)) {
		return qfw_complain(false, "%s takes a number from 1 to %u", flag, most);
	}
	*limit = (unsigned)number;
	return true;
}

static json_t *result_json(const qfw_download_t *download, const qfw_update_result_t *result)
{
	json_t *row = json_pack("{ss so ss}", "name", download->name, "path",
	                        qfw_json_string(download->path), "result",
	                        result->outcome == QFW_UPDATE_DONE      ? "updated" :
	                        result->outcome == QFW_UPDATE_UNCHANGED ? "unchanged" :
	                                                                  "failed");
	if (result->outcome == QFW_UPDATE_FAILED) {
		qfw_json_set_text(row, "error", result->err.text);
	} else if (result->outcome == QFW_UPDATE_DONE) {
		json_object_set_new(row, "bytes", json_integer((json_int_t)result->bytes));
		if (!download->is_database) {
			json_object_set_new(row, "entries",
			                    json_integer((json_int_t)result->entries));
		}
	}
	return row;
}

static void print_result(const qfw_download_t *download, const qfw_update_result_t *result)
{
	if (result->outcome == QFW_UPDATE_FAILED) {
		(void)qfw_complain(0, "%s: %s%s", download->name, result->err.text,
		                   access(download->path, F_OK) == 0 ? " (the old file stays)" :
		                                                       "");
		return;
	}
	if (result->outcome == QFW_UPDATE_UNCHANGED) {
		qfw_print(QFW_PLAIN, "%s: unchanged", download->name);
	} else if (download->is_database) {
		qfw_print(QFW_PLAIN, "%s: updated, %zu bytes", download->name, result->bytes);
	} else {
		qfw_print(QFW_PLAIN, "%s: updated, %zu %s", download->name, result->entries,
		          result->entries == 1 ? "entry" : "entries");
	}
	qfw_newline();
	(void)fflush(stdout);
}

static bool is_in_use(const json_t *policies, const char *path)
{
	for (size_t i = 0; i < json_array_size(policies); i++) {
		const json_t *files = json_object_get(json_array_get(policies, i), "files");
		for (size_t j = 0; j < json_array_size(files); j++) {
			if (strcmp(qfw_json_text(json_array_get(files, j), "path"), path) == 0) {
				return true;
			}
		}
	}
	return false;
}

typedef struct {
	const char *word;     /*!< In JSON. */
	const char *sentence; /*!< NULL after a complaint. */
} ending_t;

static ending_t apply(const qfw_args_t *given, const qfw_update_plan_t *plan)
{
	qfw_args_t args = *given;
	args.flags[QFW_FLAG_SOCKET] = given->flags[QFW_FLAG_SOCKET] ?: plan->socket;
	json_t *policies = qfw_update_apply(&args, given->flags[QFW_FLAG_SOCKET] == NULL);
	if (json_is_null(policies)) {
		return (ending_t){
			"absent",
			"No firewall is running. It will read the files when knotd loads it."
		};
	}
	ending_t ending = { "current", "knotd uses these files." };
	QFW_ARRAY_EACH(const qfw_download_t, download, &plan->downloads) {
		if (!is_in_use(policies, download->path)) {
			ending = (ending_t){
				"needs-reload",
				"knotd does not use all of these files yet. It will after 'knotc reload'."
			};
		}
	}
	bool ok = policies != NULL;
	for (size_t i = 0; i < json_array_size(policies); i++) {
		const json_t *policy = json_array_get(policies, i);
		if (json_object_get(policy, "stale") != NULL) {
			ok = qfw_complain(false, "policy %s keeps its old files (%s)",
			                  qfw_json_text(policy, "id"),
			                  qfw_json_text(policy, "stale"));
		}
	}
	json_decref(policies);
	return ok ? ending : (ending_t){ "failed", NULL };
}

static int run(const qfw_args_t *args, const qfw_update_plan_t *plan,
               const qfw_update_limits_t *limits, const qfw_user_t *knotd)
{
	json_t *rows = json_array();
	size_t failures = 0;
	QFW_ARRAY_EACH(const qfw_download_t, download, &plan->downloads) {
		qfw_update_result_t result = qfw_download_replace(download, limits, knotd);
		failures += result.outcome == QFW_UPDATE_FAILED;
		json_array_append_new(rows, result_json(download, &result));
		if (!args->json) {
			print_result(download, &result);
		}
	}
	// Also if nothing has changed: an earlier run may not have reached the server.
	ending_t ending = plan->downloads.count == 0 ?
	                          (ending_t){ "not-asked", "No list or database has a URL." } :
	                  failures == plan->downloads.count ? (ending_t){ "not-asked", NULL } :
	                                                      apply(args, plan);
	json_t *report = json_pack("{so ss}", "files", rows, "server", ending.word);
	if (args->json) {
		qfw_print_json(report);
	} else if (ending.sentence != NULL) {
		qfw_print(QFW_PLAIN, "%s", ending.sentence);
		qfw_newline();
	}
	json_decref(report);
	return failures == 0 && ending.sentence != NULL ? QFW_EXIT_OK : QFW_EXIT_FINDING;
}

int qfw_command_update(const qfw_args_t *args)
{
	qfw_update_limits_t limits = { DEFAULT_SECONDS, DEFAULT_MIB,
		                       args->flags[QFW_FLAG_FORCE] != NULL };
	if (!read_limit(args->flags[QFW_FLAG_TIMEOUT], "--timeout", MOST_SECONDS,
	                &limits.seconds) ||
	    !read_limit(args->flags[QFW_FLAG_MAX_SIZE], "--max-size", QFW_GEOIP_MAX_MIB,
	                &limits.mib)) {
		return QFW_EXIT_USAGE;
	}
	qfw_error_t err;
	qfw_user_t knotd = { 0 };
	(void)qfw_user_find(&knotd, QFW_USUAL_USER, &err);
	qfw_conf_origin_t origin;
	bool is_own = args->operand_count == 0;
	if (is_own) {
		pid_t pid = 0;
		int status = qfw_server_find(args, &knotd, &pid) ?
		                     qfw_server_conf(pid, "update", &origin) :
		                     QFW_EXIT_FINDING;
		if (status != QFW_EXIT_OK) {
			return status;
		}
	}
	const char *path = is_own ? origin.path : args->operands[0];
	qfw_update_plan_t plan = { 0 };
	int status =
		qfw_update_plan_read(&plan, path, is_own || qfw_is_knot_conf(path), &knotd, &err) ?
			run(args, &plan, &limits, &knotd) :
			qfw_complain(QFW_EXIT_FINDING, "%s", err.text);
	qfw_update_plan_clear(&plan);
	return status;
}

#else

int qfw_command_update(QFW_UNUSED const qfw_args_t *args)
{
	return qfw_complain(
		QFW_EXIT_FINDING,
		"this build cannot download; install libcurl4-openssl-dev and libarchive-dev, and configure it --with-update");
}

#endif
