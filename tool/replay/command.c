// SPDX-License-Identifier: GPL-3.0-or-later

/*! qfirewall replay: what a policy would do to recorded traffic. */

#include "tool/command.h"

#include "tool/output.h"

#if QFW_WITH_REPLAY

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/dns/name.h"
#include "tool/replay/capture.h"
#include "tool/replay/print.h"
#include "tool/replay/progress.h"
#include "tool/replay/replay.h"

#define MOST_DESTINATIONS 64

typedef struct {
	const qfw_args_t *args;
	qfw_setup_t setup;
	qfw_setup_t old;
	qfw_addr_t destinations[MOST_DESTINATIONS];
	qfw_sink_t sink;
	qfw_progress_bar_t bar;
	uint64_t bytes_before; /*!< In the files that are done. */
	bool is_complete;
	int status;
} run_t;

static volatile sig_atomic_t interrupted;

static void interrupt(QFW_UNUSED int signal)
{
	interrupted = true;
}

static qfw_slice_t list_of(const qfw_args_t *args, qfw_flag_t flag)
{
	const char *text = args->flags[flag] ?: "";
	return (qfw_slice_t){ text, strlen(text) };
}

static bool read_server(run_t *run, qfw_error_t *err)
{
	const char *text = run->args->flags[QFW_FLAG_PORT] ?: "53";
	uint64_t port;
	if (!qfw_text_number(text, strlen(text), UINT16_MAX, &port) || port == 0) {
		return qfw_fail(err, "--port: '%s' is not a number from 1 to 65535", text);
	}
	run->sink = (qfw_sink_t){ .port = (uint16_t)port, .destinations = run->destinations };

	qfw_slice_t rest = list_of(run->args, QFW_FLAG_DESTINATION), item;
	while ((item = qfw_slice_next(&rest, ", ")).length > 0) {
		if (run->sink.destination_count == MOST_DESTINATIONS) {
			return qfw_fail(err, "--destination: more than %d addresses",
			                MOST_DESTINATIONS);
		}
		if (!qfw_addr_parse(item.text, item.length,
		                    &run->destinations[run->sink.destination_count++])) {
			return qfw_fail(err, "--destination: '%.*s' is not an IP address",
			                (int)item.length, item.text);
		}
	}
	return true;
}

static bool add_zones(run_t *run, qfw_error_t *err)
{
	qfw_slice_t rest = list_of(run->args, QFW_FLAG_ZONE), item;
	while ((item = qfw_slice_next(&rest, ", ")).length > 0) {
		knot_dname_storage_t name;
		if (!qfw_name_parse(item.text, item.length, name)) {
			return qfw_fail(err, "--zone: '%.*s' is not a domain name",
			                (int)item.length, item.text);
		}
		if (!qfw_setup_add_zone(&run->setup, name) ||
		    !qfw_setup_add_zone(&run->old, name)) {
			return qfw_fail_memory(err);
		}
	}
	return true;
}

static bool is_standard_input(const char *path)
{
	return strcmp(path, "-") == 0;
}

/*! Fails early, so that a mistyped last name does not waste an hour. `total` is 0 with a pipe. */
static bool measure_captures(const qfw_args_t *args, uint64_t *total, qfw_error_t *err)
{
	bool is_known = true;
	for (size_t i = 0; i < args->operand_count; i++) {
		const char *path = args->operands[i];
		struct stat info;
		if (is_standard_input(path) && isatty(STDIN_FILENO)) {
			return qfw_fail(err, "standard input is a terminal; pipe a capture in");
		}
		if ((is_standard_input(path) ? fstat(STDIN_FILENO, &info) :
		     access(path, R_OK)      ?:
		                               stat(path, &info)) != 0) {
			return qfw_fail(err, "%s: %s", path, strerror(errno));
		}
		*total += (uint64_t)info.st_size;
		is_known &= S_ISREG(info.st_mode);
	}
	*total = is_known ? *total : 0;
	return true;
}

static bool on_progress(uint64_t bytes, void *ctx)
{
	run_t *run = ctx;
	qfw_progress_bar_draw(&run->bar, run->bytes_before + bytes);
	return !interrupted;
}

static bool read_capture(run_t *run, const char *path, qfw_error_t *err)
{
	int fd = is_standard_input(path) ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	struct stat info;
	if (fd < 0 || fstat(fd, &info) != 0) {
		return qfw_fail(err, "%s: %s", path, strerror(errno));
	}
	qfw_capture_end_t end = qfw_capture_read(fd, &run->sink, on_progress, run, err);
	run->bytes_before += (uint64_t)info.st_size;
	run->is_complete &= end == QFW_CAPTURE_WHOLE;
	qfw_progress_bar_erase(&run->bar);

	const char *name = is_standard_input(path) ? "standard input" : path;
	if (end == QFW_CAPTURE_UNREADABLE) {
		qfw_error_locate(err, "%s", name);
		return false;
	} else if (interrupted) {
		run->is_complete = false;
		run->status =
			qfw_complain(QFW_EXIT_FINDING, "interrupted; this is the result so far");
	} else if (end == QFW_CAPTURE_CUT_OFF) {
		qfw_warn("%s is cut off; the result covers what comes before the cut", name);
	} else if (end == QFW_CAPTURE_DAMAGED) {
		run->status = qfw_complain(QFW_EXIT_FINDING, "%s: %s; the rest of it was not read",
		                           name, err->text);
	}
	return true;
}

static json_t *replay_captures(run_t *run, qfw_error_t *err)
{
	const qfw_args_t *args = run->args;
	qfw_setup_t *old = args->flags[QFW_FLAG_AGAINST] != NULL ? &run->old : NULL;
	qfw_replay_t *replay = qfw_replay_new(&run->setup, old, &run->sink, args->limit, err);

	// A second Ctrl-C ends the program, even if it is waiting for a silent pipe.
	struct sigaction action = { .sa_handler = interrupt,
		                    .sa_flags = (int)(SA_RESTART | SA_RESETHAND) };
	sigaction(SIGINT, &action, NULL);

	bool ok = replay != NULL;
	for (size_t i = 0; ok && !interrupted && i < args->operand_count; i++) {
		ok = read_capture(run, args->operands[i], err);
	}
	json_t *result = ok ? qfw_replay_finish(replay) : NULL;
	if (ok && result == NULL) {
		(void)qfw_fail_memory(err);
	}
	qfw_replay_free(replay);
	return result;
}

static int present(const run_t *run, json_t *result)
{
	json_object_set_new(result, "complete", json_boolean(run->is_complete));
	if (run->args->json) {
		qfw_print_json(result);
	} else {
		qfw_print_replay(result, run->args->limit);
	}
	const json_t *notes = json_object_get(result, "notes");
	for (size_t i = 0; i < json_array_size(notes); i++) {
		qfw_warn("%s", json_string_value(json_array_get(notes, i)));
	}
	if (run->args->flags[QFW_FLAG_AGAINST] != NULL &&
	    qfw_json_integer(result, "queries") == 0) {
		return qfw_complain(QFW_EXIT_FINDING,
		                    "the policies were not compared, because no query was found");
	}
	return qfw_json_integer(result, "differing") > 0 ? QFW_EXIT_FINDING : run->status;
}

static int load_and_replay(run_t *run)
{
	const char *path = run->args->flags[QFW_FLAG_FILE],
		   *old = run->args->flags[QFW_FLAG_AGAINST];
	qfw_error_t err;
	uint64_t total = 0;
	if (path == NULL) {
		return qfw_complain(QFW_EXIT_USAGE, "name the policy to try with -f FILE");
	}
	if (!read_server(run, &err)) {
		return qfw_complain(QFW_EXIT_USAGE, "%s", err.text);
	}
	if (!qfw_setup_load(&run->setup, path, &err) ||
	    (old != NULL && !qfw_setup_load(&run->old, old, &err)) ||
	    !measure_captures(run->args, &total, &err)) {
		return qfw_complain(QFW_EXIT_FINDING, "%s", err.text);
	}
	if (!add_zones(run, &err)) {
		return qfw_complain(QFW_EXIT_USAGE, "%s", err.text);
	}
	run->bar = qfw_progress_bar(total);
	json_t *result = replay_captures(run, &err);
	int status = result != NULL ? present(run, result) :
	                              qfw_complain(QFW_EXIT_FINDING, "%s", err.text);
	json_decref(result);
	return status;
}

int qfw_command_replay(const qfw_args_t *args)
{
	run_t run = { .args = args, .is_complete = true };
	int status = load_and_replay(&run);
	qfw_setup_clear(&run.old);
	qfw_setup_clear(&run.setup);
	return status;
}

#else

int qfw_command_replay(QFW_UNUSED const qfw_args_t *args)
{
	return qfw_complain(
		QFW_EXIT_FINDING,
		"this build cannot read captures; install libpcap, libfstrm, protobuf-c and zlib, and configure it --with-replay");
}

#endif
