// SPDX-License-Identifier: GPL-3.0-or-later

#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/control/block_commands.h"
#include "tool/client.h"
#include "tool/keyboard.h"
#include "tool/output.h"

#define CLEAR_SCREEN "\033[H\033[2J"
#define HEADER_LINES 3
#define LINES_AROUND_RANKING 2
#define DEFAULT_WATCH_SECONDS 2
#define LONGEST_WATCH_SECONDS 60

static const char *const rankings[][2] = {
	{ "reasons", "reason" }, { "clients", "client" },    { "networks", "network" },
	{ "names", "name" },     { "suffixes", "suffix" },   { "types", "type" },
	{ "rcodes", "rcode" },   { "countries", "country" }, { "asns", "asn" },
	{ "zones", "zone" },
};

static void print_top(const json_t *reply)
{
	const json_t *rates = json_object_get(reply, "per_second");
	bool is_all = json_object_get(reply, "queries") != NULL;
	json_int_t total = qfw_json_integer(reply, is_all ? "queries" : "stopped");
	// The last second is still running.
	json_int_t rate = json_integer_value(json_array_get(rates, json_array_size(rates) - 2));
	if (is_all) {
		qfw_print(QFW_BOLD, "%" JSON_INTEGER_FORMAT " arrived in the last %s", total,
		          qfw_duration_text(qfw_json_integer(reply, "seconds")).text);
	} else {
		qfw_print(QFW_BOLD, "%" JSON_INTEGER_FORMAT " stopped in the last minute", total);
	}
	qfw_print(QFW_BOLD, ", now %" JSON_INTEGER_FORMAT " a second", rate);
	if (isatty(STDOUT_FILENO)) {
		qfw_print(QFW_DIM, "  (q quits)");
		qfw_newline();
		qfw_print_graph(rates);
	}
	qfw_newline();
	if (json_object_get(reply, "flood_defence") != NULL) {
		qfw_print(QFW_PLAIN, "flood-defence: ");
		qfw_print_overload(json_object_get(reply, "flood_defence"));
	}
	for (size_t i = 0; i < QFW_COUNT(rankings); i++) {
		qfw_print_ranking(rankings[i][1], json_object_get(reply, rankings[i][0]), total);
	}
}

/*! Takes rows off the longest rankings, and then whole rankings, until the rest fits the terminal.
 */
static void fit_screen(json_t *reply)
{
	struct winsize size = { 0 };
	while (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0) {
		size_t lines = HEADER_LINES + (json_object_get(reply, "flood_defence") != NULL);
		json_t *longest = NULL;
		for (size_t i = 0; i < QFW_COUNT(rankings); i++) {
			json_t *rows = json_object_get(reply, rankings[i][0]);
			size_t count = json_array_size(rows);
			lines += count > 0 ? count + LINES_AROUND_RANKING : 0;
			longest = count > 0 && count >= json_array_size(longest) ? rows : longest;
		}
		if (lines <= size.ws_row || longest == NULL) {
			return;
		}
		json_array_remove(longest, json_array_size(longest) - 1);
	}
}

static json_t *ask(const qfw_args_t *args)
{
	json_t *request = qfw_request_new(args, "top");
	json_object_set_new(request, "limit", json_integer((json_int_t)args->limit));
	if (args->flags[QFW_FLAG_ALL] != NULL) {
		json_object_set_new(request, "all", json_true());
	}
	return qfw_request_send(args, request);
}

/*! The module counts all queries only while it is asked, so a single report has to wait for them.
 */
static int report_all(const qfw_args_t *args)
{
	const char *text = args->flags[QFW_FLAG_FOR];
	uint32_t seconds = DEFAULT_WATCH_SECONDS;
	qfw_error_t err;
	if (text != NULL && !qfw_duration_parse(text, &seconds, &err)) {
		return qfw_complain(QFW_EXIT_USAGE, "--for: %s", err.text);
	}
	if (seconds == 0 || seconds > LONGEST_WATCH_SECONDS) {
		return qfw_complain(QFW_EXIT_USAGE, "--for: top can watch for 1 to %d seconds",
		                    LONGEST_WATCH_SECONDS);
	}
	json_t *reply = ask(args);
	for (uint32_t waited = 0;
	     reply != NULL && waited < seconds && qfw_json_integer(reply, "seconds") <= seconds;
	     waited++) {
		json_decref(reply);
		sleep(1);
		reply = ask(args);
	}
	return qfw_reply_print(args, reply, print_top);
}

int qfw_command_top(const qfw_args_t *args)
{
	bool is_all = args->flags[QFW_FLAG_ALL] != NULL;
	bool has_end = args->flags[QFW_FLAG_FOR] != NULL;
	if (has_end && !is_all) {
		return qfw_complain(QFW_EXIT_USAGE, "--for needs --all");
	}
	bool is_live = isatty(STDOUT_FILENO) && !args->json && !has_end;
	if (is_all && !is_live) {
		return report_all(args);
	}
	if (is_live) {
		qfw_keyboard_open();
	}
	for (;;) {
		json_t *reply = ask(args);
		if (is_live && reply != NULL) {
			fit_screen(reply);
			printf(CLEAR_SCREEN);
		}
		int status = qfw_reply_print(args, reply, print_top);
		if (!is_live || status != QFW_EXIT_OK || fflush(stdout) != 0 ||
		    qfw_keyboard_wants_quit()) {
			return status;
		}
	}
}
