// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/blocklist.h"

#include "lib/base/text.h"
#include "lib/dns/name.h"

#define DEFAULT_DURATION 600

const knot_lookup_t qfw_block_actions[] = {
	{ QFW_ACTION_REFUSE, "refuse" },     { QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_TRUNCATE, "truncate" }, { QFW_ACTION_BLOCK, "nxdomain" },
	{ QFW_ACTION_SERVFAIL, "servfail" }, { QFW_ACTION_REFUSE, "refused" },
	{ QFW_ACTION_BLOCK, "block" },       { 0, NULL },
};

bool qfw_target_parse(const char *text, qfw_target_t *target, qfw_error_t *err)
{
	// A mistyped address must not be taken for a name.
	if (text[strspn(text, "0123456789./-")] == '\0' ? strcmp(text, ".") != 0 :
	                                                  strpbrk(text, ":/") != NULL) {
		return qfw_net_parse(text, &target->net, err);
	}
	target->is_suffix = true;
	return (qfw_name_parse(text, strlen(text), target->suffix) &&
	        !knot_dname_is_wildcard(target->suffix)) ||
	       qfw_fail(err, QFW_VALUE " is not an address, a network or a name", text);
}

static bool read_duration(const char *text, uint32_t *seconds, qfw_error_t *err)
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

bool qfw_order_read(qfw_order_t *order, const json_t *request, qfw_error_t *err)
{

	*order = (qfw_order_t){
		.sanction = { QFW_DETECTOR_MANUAL, qfw_json_text(request, "comment"),
		              QFW_ACTION_REFUSE, DEFAULT_DURATION },
	};
	qfw_sanction_t *sanction = &order->sanction;
	return qfw_target_parse(qfw_json_text(request, "target"), &order->target, err) &&
	       (json_object_get(request, "for") == NULL ||
	        read_duration(qfw_json_text(request, "for"), &sanction->duration, err)) &&
	       (json_object_get(request, "action") == NULL ||
	        qfw_choice_parse(qfw_block_actions, qfw_json_text(request, "action"),
	                         &sanction->action, err) ||
	        qfw_fail_at(err, "--action")) &&
	       (qfw_comment_check(sanction->comment, err) || qfw_fail_at(err, "--comment"));
}

json_t *qfw_target_json(const qfw_target_t *target)
{
	knot_dname_txt_storage_t name;
	if (!target->is_suffix) {
		return json_string(qfw_net_text(target->net).text);
	}
	qfw_name_text(target->suffix, name, sizeof(name));
	return json_string(name);
}

typedef struct {
	const char *id;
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
	if (target->port_bits > 0) {
		json_object_set_new(
			row, "ports",
			json_sprintf("%u-%u", target->port, qfw_target_last_port(target)));
	}
	qfw_json_set_text(row, "comment", block->comment);
	json_array_append_new(listing->rows, row);
}

void qfw_blocklist_list(const qfw_state_t *state, const char *id, qfw_time_t now, json_t *rows)
{
	qfw_blocks_t *tables[QFW_STATE_TABLES];
	for (size_t i = qfw_state_blocks(state, tables); i-- > 0;) {
		qfw_blocks_each(tables[i], now, add_row, &(listing_t){ id, rows });
	}
}

size_t qfw_blocklist_remove(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now)
{
	size_t count = 0;
	qfw_blocks_t *tables[QFW_STATE_TABLES];
	for (size_t i = qfw_state_blocks(state, tables); i-- > 0;) {
		count += qfw_blocks_remove(tables[i], target, now);
	}
	// Or the next query would start the mitigation again, on the old evidence.
	if (target->is_suffix && state->defence.census != NULL) {
		qfw_census_t *census = state->defence.census;
		uint64_t hash =
			qfw_census_hash(census, target->suffix, qfw_name_size(target->suffix));
		qfw_census_acquit(census,
		                  qfw_census_record(census, hash, qfw_moment(now, 1), false));
	}
	return count;
}
