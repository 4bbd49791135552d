// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/block_commands.h"

#include "lib/base/text.h"

#define DEFAULT_DURATION 600

bool qfw_duration_parse(const char *text, uint32_t *seconds, qfw_error_t *err)
{
	static const knot_lookup_t units[] = { { 1, "" },     { 1, "s" },     { 60, "m" },
		                               { 3600, "h" }, { 86400, "d" }, { 0, NULL } };
	size_t digits = strspn(text, "0123456789");
	const knot_lookup_t *unit = knot_lookup_by_name(units, text + digits);
	uint64_t number = 0;
	if (unit == NULL ||
	    !qfw_text_number(text, digits, QFW_MAX_DURATION / (unsigned)unit->id, &number) ||
	    number == 0) {
		return qfw_fail(err,
		                "--for: " QFW_VALUE
		                " is not a time from 1s to 365d, such as 10m or 2h",
		                text);
	}
	*seconds = (uint32_t)number * (unsigned)unit->id;
	return true;
}

static bool read_target(qfw_target_t *target, const json_t *request, qfw_error_t *err)
{
	// A detector can mitigate any name, and it must be possible to end that as it is listed.
	const char *text = qfw_json_text(request, "target");
	bool is_listed = strcmp(qfw_json_text(request, "command"), "unblock") == 0 &&
	                 text[0] != '\0' && text[strlen(text) - 1] == '.';
	return (is_listed ? qfw_target_parse : qfw_target_parse_typed)(text, target, err);
}

bool qfw_block_request_read(qfw_block_request_t *block, const json_t *request, qfw_error_t *err)
{
	*block = (qfw_block_request_t){
		.spec = { .type = QFW_DETECTOR_MANUAL,
		          .comment = qfw_json_text(request, "comment"),
		          .action = QFW_ACTION_REFUSE,
		          .duration = DEFAULT_DURATION },
	};
	qfw_block_spec_t *spec = &block->spec;
	return read_target(&block->target, request, err) &&
	       (json_object_get(request, "for") == NULL ||
	        qfw_duration_parse(qfw_json_text(request, "for"), &spec->duration, err)) &&
	       (json_object_get(request, "action") == NULL ||
	        qfw_choice_parse(qfw_block_actions, qfw_json_text(request, "action"), &spec->action,
	                         err) ||
	        qfw_fail_at(err, "--action")) &&
	       (qfw_comment_check(spec->comment, err) || qfw_fail_at(err, "--comment"));
}

typedef struct {
	const char *id;
	bool dry_run;
	json_t *rows;
} listing_t;

static void add_row(const qfw_notice_t *block, uint32_t seconds_left, void *ctx)
{
	const listing_t *listing = ctx;
	const qfw_target_t *target = &block->target;
	json_t *row = json_pack(
		"{so so ss ss ss sI}", "policy", qfw_json_string(listing->id), "target",
		qfw_target_json(target), "detector", block->detector, "action",
		block->action != QFW_ACTION_ALLOW ? qfw_action_name(block->action) : "none",
		"applies", target->unverified_only ? "unverified" : "all", "seconds_left",
		(json_int_t)seconds_left);
	if (listing->dry_run) {
		json_object_set_new(row, "dry_run", json_true());
	}
	if (target->port_bits > 0) {
		json_object_set_new(
			row, "ports",
			json_sprintf("%u-%u", target->port, qfw_target_last_port(target)));
	}
	qfw_json_set_text(row, "comment", block->comment);
	json_array_append_new(listing->rows, row);
}

void qfw_block_list_json(const qfw_state_t *state, const char *id, bool dry_run, qfw_time_t now,
                         json_t *rows)
{
	qfw_blocks_t *tables[QFW_BLOCK_TABLES];
	for (size_t i = qfw_block_tables_list(qfw_state_tables(state), tables); i-- > 0;) {
		qfw_blocks_each(tables[i], now, add_row, &(listing_t){ id, dry_run, rows });
	}
}
