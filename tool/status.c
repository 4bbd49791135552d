// SPDX-License-Identifier: GPL-3.0-or-later

#include <string.h>

#include "tool/client.h"
#include "tool/output.h"

#define NUMBER "%" JSON_INTEGER_FORMAT
#define MIB (1 << 20)
/*! More are summed up in a line, so that the whole stays on one screen. */
#define MOST_POLICIES 6

static void start_line(const char *label)
{
	qfw_print(QFW_DIM, "  %-10s", label);
}

static bool is(const json_t *object, const char *key, const char *text)
{
	return strcmp(qfw_json_text(object, key), text) == 0;
}

static void print_heading(const json_t *policy)
{
	qfw_print(QFW_BOLD, "policy %s: ", qfw_json_text(policy, "id"));
	if (is(policy, "state", "broken")) {
		qfw_print(QFW_RED, "could not be built, so it refuses every query");
	} else if (is(policy, "state", "dry-run")) {
		qfw_print(QFW_YELLOW, "dry-run, so it stops nothing");
	} else {
		qfw_print(QFW_GREEN, "enforcing");
	}
	json_int_t zones = qfw_json_integer(policy, "zone_count");
	qfw_print(QFW_PLAIN, "%s",
	          json_is_true(json_object_get(policy, "global")) ? ", global" : "");
	if (zones > 0) {
		qfw_print(QFW_PLAIN, ", for " NUMBER " zone%s", zones, zones > 1 ? "s" : "");
	}
	const json_t *changed = json_object_get(policy, "changed");
	if (json_is_object(changed)) {
		qfw_print(QFW_DIM, ", changed %s", qfw_json_text(changed, "time"));
	}
	qfw_newline();
}

static void print_blocks(const json_t *blocks)
{
	static const char *const kinds[] = { "manual", "detected", "shared", "mitigations" };
	start_line("blocks");
	for (size_t i = 0; i < QFW_COUNT(kinds); i++) {
		qfw_print(QFW_PLAIN, "%s" NUMBER " %s", i > 0 ? ", " : "",
		          qfw_json_integer(blocks, kinds[i]), kinds[i]);
	}
	qfw_newline();
}

static void print_flood_defence(const json_t *defence)
{
	start_line("floods");
	qfw_print_overload(defence);
	const char *standing;
	const json_t *percent;
	json_object_foreach(json_object_get(defence, "percent"), standing, percent)
	{
		start_line("");
		qfw_print(QFW_PLAIN, "%-15s %3d%% answered, %3d%% truncated, %3d%% dropped",
		          standing, (int)qfw_json_integer(percent, "answered"),
		          (int)qfw_json_integer(percent, "truncated"),
		          (int)qfw_json_integer(percent, "dropped"));
		qfw_newline();
	}
}

static void print_files(const json_t *policy)
{
	const json_t *files = json_object_get(policy, "files");
	for (size_t i = 0; i < json_array_size(files); i++) {
		const json_t *file = json_array_get(files, i);
		bool is_list = json_object_get(file, "entries") != NULL;
		start_line(is_list ? "list" : "database");
		if (json_object_get(file, "list") != NULL) {
			qfw_print(QFW_PLAIN, "@%s: ", qfw_json_text(file, "list"));
		}
		if (is_list) {
			json_int_t entries = qfw_json_integer(file, "entries");
			qfw_print(QFW_PLAIN, NUMBER " entr%s", entries, entries == 1 ? "y" : "ies");
		} else {
			qfw_print(QFW_PLAIN, "%.1f MiB",
			          (double)qfw_json_integer(file, "bytes") / MIB);
		}
		qfw_print(QFW_PLAIN, ", %s old",
		          qfw_duration_text(qfw_json_integer(file, "age_seconds")).text);
		qfw_print(QFW_DIM, "  %s", qfw_json_text(file, "path"));
		qfw_newline();
	}
	if (json_object_get(policy, "stale") != NULL) {
		start_line("stale");
		qfw_print(QFW_RED, "the old files stay in force: %s",
		          qfw_json_text(policy, "stale"));
		qfw_newline();
	}
}

static void print_links(const json_t *policy)
{
	const json_t *sync = json_object_get(policy, "sync");
	if (sync != NULL) {
		bool is_up = json_is_true(json_object_get(sync, "connected"));
		start_line("sync");
		qfw_print(is_up ? QFW_GREEN : QFW_RED, is_up ? "connected" : "disconnected");
		qfw_print(QFW_PLAIN, ", " NUMBER " sent, " NUMBER " received",
		          qfw_json_integer(sync, "sent"), qfw_json_integer(sync, "received"));
		qfw_newline();
	}
	const json_t *engines = json_object_get(policy, "engines");
	for (size_t i = 0; i < json_array_size(engines); i++) {
		const json_t *engine = json_array_get(engines, i);
		bool is_up = json_is_true(json_object_get(engine, "up"));
		start_line("engine");
		qfw_print(QFW_PLAIN, "%s is ", qfw_json_text(engine, "name"));
		qfw_print(is_up ? QFW_GREEN : QFW_RED, is_up ? "up" : "down");
		qfw_newline();
	}
}

static void print_kubernetes(const json_t *feed)
{
	start_line("pods");
	if (is(feed, "state", "waiting")) {
		qfw_print(QFW_RED, "no list yet, so the rules that need one fail");
	} else {
		qfw_print(is(feed, "state", "current") ? QFW_GREEN : QFW_RED, "%s",
		          qfw_json_text(feed, "state"));
		qfw_print(QFW_PLAIN, ", " NUMBER " addresses, %s old, table %.0f%% full",
		          qfw_json_integer(feed, "addresses"),
		          qfw_duration_text(qfw_json_integer(feed, "age_seconds")).text,
		          json_number_value(json_object_get(feed, "table_used")) * 100);
	}
	if (json_is_true(json_object_get(feed, "full"))) {
		qfw_print(QFW_RED, "; the pods do not fit in table-size");
	} else if (!json_is_true(json_object_get(feed, "helper"))) {
		qfw_print(QFW_RED, "; nothing comes from 'qfirewall kubernetes'");
	}
	qfw_newline();
}

static void print_pool(const json_t *pool)
{
	size_t i;
	const json_t *server;
	json_array_foreach(json_object_get(pool, "servers"), i, server)
	{
		bool is_up = json_is_true(json_object_get(server, "up"));
		const json_t *latency = json_object_get(server, "latency_seconds");
		start_line("upstream");
		qfw_print(QFW_PLAIN, "%s: %s is ", qfw_json_text(pool, "name"),
		          qfw_json_text(server, "address"));
		if (is_up && qfw_json_integer(server, "queries") == 0) {
			qfw_print(QFW_PLAIN, "not asked yet");
		} else {
			qfw_print(is_up ? QFW_GREEN : QFW_RED, is_up ? "up" : "down");
			if (latency != NULL) {
				qfw_print(QFW_PLAIN, ", %.1f ms",
				          json_number_value(latency) * 1000);
			}
			qfw_print(QFW_PLAIN, ", " NUMBER " asked, " NUMBER " failed",
			          qfw_json_integer(server, "queries"),
			          qfw_json_integer(server, "failures"));
		}
		qfw_newline();
	}
	json_int_t limited = qfw_json_integer(pool, "limited"),
		   overflowed = qfw_json_integer(pool, "overflowed"),
		   unanswered = qfw_json_integer(pool, "unanswered");
	if (limited + overflowed + unanswered > 0) {
		start_line("");
		qfw_print(QFW_YELLOW,
		          NUMBER " over ratelimit, " NUMBER " with no room to wait, " NUMBER
		                 " given SERVFAIL",
		          limited, overflowed, unanswered);
		qfw_newline();
	}
}

static void print_upstream(const json_t *upstream)
{
	size_t i;
	const json_t *pool;
	json_array_foreach(json_object_get(upstream, "pools"), i, pool)
	{
		print_pool(pool);
	}
	const json_t *cache = json_object_get(upstream, "cache");
	start_line("cache");
	qfw_print(QFW_PLAIN,
	          NUMBER " answers; " NUMBER " hits, " NUMBER " misses, " NUMBER " served stale",
	          qfw_json_integer(cache, "entries"), qfw_json_integer(cache, "hits"),
	          qfw_json_integer(cache, "misses"), qfw_json_integer(cache, "stale"));
	qfw_newline();
}

static bool any_is_down(const json_t *rows)
{
	bool is_down = false;
	for (size_t i = 0; i < json_array_size(rows); i++) {
		is_down |= json_is_false(json_object_get(json_array_get(rows, i), "up"));
	}
	return is_down;
}

static bool needs_attention(const json_t *policy)
{
	const json_t *pools = json_object_get(json_object_get(policy, "upstream"), "pools");
	bool needs = any_is_down(json_object_get(policy, "engines")) ||
	             is(policy, "state", "broken") || json_object_get(policy, "stale") != NULL ||
	             json_is_true(json_object_get(json_object_get(policy, "flood_defence"),
	                                          "overload")) ||
	             json_is_false(json_object_get(json_object_get(policy, "sync"), "connected"));
	const json_t *feed = json_object_get(policy, "kubernetes");
	needs |= feed != NULL &&
	         (!is(feed, "state", "current") || json_is_false(json_object_get(feed, "helper")));
	for (size_t i = 0; i < json_array_size(pools); i++) {
		needs |= any_is_down(json_object_get(json_array_get(pools, i), "servers"));
	}
	return needs;
}

static void print_policies(const json_t *policies)
{
	size_t hidden = 0;
	for (size_t i = 0; i < json_array_size(policies); i++) {
		const json_t *policy = json_array_get(policies, i);
		if (i >= MOST_POLICIES && !needs_attention(policy) &&
		    !json_is_true(json_object_get(policy, "global"))) {
			hidden++;
			continue;
		}
		print_heading(policy);
		if (json_object_get(policy, "blocks") != NULL) {
			print_blocks(json_object_get(policy, "blocks"));
		}
		if (json_object_get(policy, "flood_defence") != NULL) {
			print_flood_defence(json_object_get(policy, "flood_defence"));
		}
		print_files(policy);
		print_links(policy);
		if (json_object_get(policy, "kubernetes") != NULL) {
			print_kubernetes(json_object_get(policy, "kubernetes"));
		}
		if (json_object_get(policy, "upstream") != NULL) {
			print_upstream(json_object_get(policy, "upstream"));
		}
	}
	if (hidden > 0) {
		qfw_print(QFW_DIM,
		          "%zu more policies have no fault; --policy ID shows one, and --json all",
		          hidden);
		qfw_newline();
	}
}

static void print_helper(const json_t *helper)
{
	const json_t *devices = json_object_get(helper, "devices");
	qfw_print(QFW_BOLD, "xdp");
	for (size_t i = 0; i < json_array_size(devices); i++) {
		const json_t *device = json_array_get(devices, i);
		qfw_print(QFW_BOLD, "%s %s (%s)", i > 0 ? "," : "", qfw_json_text(device, "name"),
		          qfw_json_text(device, "mode"));
	}
	qfw_print(QFW_BOLD, ": ");
	if (is(helper, "state", "deciding")) {
		qfw_print(QFW_GREEN, "deciding");
	} else if (is(helper, "state", "stalled")) {
		qfw_print(QFW_RED, "passing all packets up: the helper hangs");
	} else {
		const char *cause = qfw_json_text(helper, "cause");
		qfw_print(QFW_YELLOW, "passing all packets up: %s",
		          cause[0] != '\0' ? cause : "a reload is under way");
	}
	qfw_newline();
	start_line("offloaded");
	qfw_print(QFW_PLAIN, NUMBER " queries", qfw_json_integer(helper, "offloaded"));
	qfw_newline();
	start_line("memory");
	qfw_print(QFW_PLAIN, "%.1f of " NUMBER " MiB",
	          (double)qfw_json_integer(helper, "bytes_used") / MIB,
	          qfw_json_integer(helper, "bytes") / MIB);
	qfw_newline();
}

static void print_status(const json_t *reply)
{
	print_policies(json_object_get(reply, "policies"));
	const json_t *helpers = json_object_get(reply, "xdp");
	for (size_t i = 0; i < json_array_size(helpers); i++) {
		print_helper(json_array_get(helpers, i));
	}
	if (json_array_size(helpers) == 0) {
		qfw_print(QFW_BOLD, "xdp: ");
		qfw_print(QFW_PLAIN, "not running, so knotd stops every query itself");
		qfw_newline();
	}
}

int qfw_command_status(const qfw_args_t *args)
{
	return qfw_reply_print(args, qfw_request_send(args, qfw_request_new(args, "status")),
	                       print_status);
}
