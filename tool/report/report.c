// SPDX-License-Identifier: GPL-3.0-or-later

/*! `qfirewall report`: logs in, and one of three forms out. */

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/input/file.h"
#include "tool/command.h"
#include "tool/output.h"
#include "tool/report/document.h"
#include "tool/report/html.h"
#include "tool/report/reader.h"
#include "tool/report/text.h"

static void take_line(char *line, void *summary)
{
	qfw_summary_add(summary, line);
}

static bool is_same_file(int fd, const char *path)
{
	struct stat a;
	struct stat b;
	return path != NULL && fstat(fd, &a) == 0 && stat(path, &b) == 0 && S_ISREG(a.st_mode) &&
	       a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static int read_log(const qfw_args_t *args, const char *path, qfw_summary_t *summary)
{
	bool piped = strcmp(path, "-") == 0;
	int fd = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	const char *problem = NULL;
	if (fd < 0) {
		problem = qfw_file_problem(path, errno);
	} else if (is_same_file(fd, args->flags[QFW_FLAG_HTML])) {
		problem = "--html would overwrite it";
	} else {
		problem = qfw_reader_run(fd, take_line, summary);
	}
	if (!piped && fd >= 0) {
		close(fd);
	}
	return problem == NULL ? QFW_EXIT_OK :
	                         qfw_complain(QFW_EXIT_FINDING, "cannot read %s: %s",
	                                      piped ? "standard input" : path, problem);
}

static int read_logs(const qfw_args_t *args, qfw_summary_t *summary)
{
	int status = args->operand_count == 0 ? read_log(args, "-", summary) : QFW_EXIT_OK;
	for (size_t i = 0; i < args->operand_count && status == QFW_EXIT_OK; i++) {
		status = read_log(args, args->operands[i], summary);
	}
	if (status != QFW_EXIT_OK || summary->recognised > 0) {
		return status;
	}
	if (summary->other_policies > 0) {
		return qfw_complain(QFW_EXIT_FINDING,
		                    "no events of policy '%s' in the log, only of other policies",
		                    summary->policy);
	}
	return qfw_complain(QFW_EXIT_FINDING,
	                    "no events of mod-qfirewall in the log (lines read: %" PRIu64
	                    "); expected "
	                    "journalctl's output (short, short-iso, short-precise, cat or json) or "
	                    "Knot's log file, with level notice",
	                    summary->lines);
}

/*! Only an empty file, an earlier report, or a stream such as /dev/stdout has nothing to lose. */
static bool holds_other_data(const char *path, const struct stat *info)
{
	if (!S_ISREG(info->st_mode) || info->st_size == 0) {
		return S_ISBLK(info->st_mode);
	}
	char head[QFW_HTML_HEAD] = "";
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool is_report =
		fd >= 0 && read(fd, head, sizeof(head) - 1) > 0 && qfw_html_is_report(head);
	if (fd >= 0) {
		close(fd);
	}
	return !is_report;
}

static int write_page(const char *path, const json_t *document)
{
	struct stat info;
	if (stat(path, &info) == 0 && holds_other_data(path, &info)) {
		return qfw_complain(QFW_EXIT_FINDING,
		                    "--html would overwrite %s, which is not an earlier report; "
		                    "give the page's name after --html, and the logs after that",
		                    path);
	}
	FILE *out = fopen(path, "we");
	if (out != NULL) {
		qfw_html_write(out, document);
		bool failed = ferror(out);
		if (fclose(out) == 0 && !failed) {
			return QFW_EXIT_OK;
		}
	}
	return qfw_complain(QFW_EXIT_FINDING, "cannot write %s: %s", path,
	                    qfw_file_problem(path, errno));
}

static int present(const qfw_args_t *args, const qfw_summary_t *summary)
{
	json_t *document = qfw_document_new(summary, args->limit);
	if (document == NULL) {
		return qfw_complain(QFW_EXIT_FINDING, "out of memory");
	}
	const char *page = args->flags[QFW_FLAG_HTML];
	int status = page != NULL ? write_page(page, document) : QFW_EXIT_OK;
	if (status == QFW_EXIT_OK && args->json) {
		qfw_print_json(document);
	} else if (page == NULL) {
		qfw_report_print(document);
	}
	json_decref(document);
	return status;
}

int qfw_command_report(const qfw_args_t *args)
{
	if (args->operand_count == 0 && isatty(STDIN_FILENO)) {
		return qfw_complain(QFW_EXIT_USAGE,
		                    "name a log file, or pipe the journal: "
		                    "journalctl -t knotd --since -1h | qfirewall report");
	}
	qfw_summary_t *summary = calloc(1, sizeof(*summary));
	if (summary == NULL) {
		return qfw_complain(QFW_EXIT_FINDING, "out of memory");
	}
	summary->policy = args->flags[QFW_FLAG_POLICY];
	summary->now = time(NULL);
	tzset();
	int status = read_logs(args, summary);
	if (status == QFW_EXIT_OK) {
		status = present(args, summary);
	}
	qfw_summary_free(summary);
	return status;
}
