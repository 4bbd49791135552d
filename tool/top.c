// SPDX-License-Identifier: GPL-3.0-or-later

#include <sys/ioctl.h>
#include <unistd.h>

#include "tool/client.h"
#include "tool/keyboard.h"
#include "tool/output.h"

#define CLEAR_SCREEN "\033[H\033[2J"
#define HEADER_LINES 3
#define LINES_AROUND_RANKING 2

static const char *const rankings[][2] = {
	{ "reasons", "reason" }, { "clients", "client" },    { "names", "name" },
	{ "types", "type" },     { "countries", "country" }, { "asns", "asn" },
	{ "zones", "zone" },
};

static void print_top(const json_t *reply)
{
	const json_t *rates = json_object_get(reply, "per_second");
	json_int_t stopped = qfw_json_integer(reply, "stopped");
	// The last second is still running.
	json_int_t rate = json_integer_value(json_array_get(rates, json_array_size(rates) - 2));
	qfw_print(QFW_BOLD,
	          "%" JSON_INTEGER_FORMAT " stopped in the last minute, now %" JSON_INTEGER_FORMAT
	          " a second",
	          stopped, rate);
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
		qfw_print_ranking(rankings[i][1], json_object_get(reply, rankings[i][0]), stopped);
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

int qfw_command_top(const qfw_args_t *args)
{
	bool is_live = isatty(STDOUT_FILENO) && !args->json;
	if (is_live) {
		qfw_keyboard_open();
	}
	for (;;) {
		json_t *request = qfw_request_new(args, "top");
		json_object_set_new(request, "limit", json_integer((json_int_t)args->limit));
		json_t *reply = qfw_request_send(args, request);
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
