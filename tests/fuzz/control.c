// SPDX-License-Identifier: GPL-3.0-or-later

/*! JSON from the command's socket, and the same bytes as an audit file. */

#include "lib/control/audit_file.h"
#include "lib/control/block_commands.h"
#include "lib/control/changes.h"
#include "lib/control/explain.h"
#include "lib/control/question.h"
#include "lib/input/packing.h"
#include "lib/net/ecs.h"
#include "tests/fuzz/fuzz.h"

static void check_question(const qfw_state_t *state, const json_t *request)
{
	qfw_question_t question;
	qfw_error_t err = { "" };
	if (qfw_question_read(&question, request, &err)) {
		const qfw_query_t *query = &question.query;
		qfw_net_t subnet;
		REQUIRE(query->ecs == NULL || qfw_ecs_parse(query->ecs, query->ecs_size, &subnet));
		fuzz_check_json(qfw_explain(fuzz_full_policy(), state, query, FUZZ_EPOCH));
	} else {
		fuzz_check_line(err.text);
	}
	qfw_question_clear(&question);
}

static void check_notice(const qfw_notice_t *notice, QFW_UNUSED void *ctx)
{
	char line[300];
	qfw_notice_text(notice, true, line, sizeof(line));
	fuzz_check_line(line);
}

/*! A block applies, is listed, and can be ended by the text under which it is listed. */
static void check_block(const qfw_state_t *state, const qfw_block_request_t *block,
                        const json_t *request)
{
	qfw_error_t err;
	REQUIRE(qfw_manual_add(state->manual, &block->target, &block->spec, FUZZ_EPOCH, &err));
	qfw_query_t query = { .source = block->target.net.addr, .name = block->target.suffix };
	qfw_verdict_t verdict = { 0 };
	REQUIRE(qfw_manual_judge(state->manual, &query, FUZZ_EPOCH, &verdict));
	REQUIRE(verdict.action == block->spec.action);
	check_question(state, request);

	json_t *rows = json_array();
	qfw_block_list_json(state, "fuzz", false, FUZZ_EPOCH, rows);
	REQUIRE(json_array_size(rows) == 1);
	qfw_target_t target = { 0 };
	REQUIRE(qfw_target_parse(qfw_json_text(json_array_get(rows, 0), "target"), &target, &err));
	REQUIRE(qfw_block_tables_unblock(qfw_state_tables(state), &target, FUZZ_EPOCH) == 1);
	REQUIRE(qfw_state_poll(state, FUZZ_EPOCH, check_notice, NULL) == 0);
	fuzz_check_json(rows);
}

static void check_request(const json_t *request)
{
	qfw_state_t state;
	fuzz_state_init(&state, fuzz_full_policy());
	qfw_block_request_t block;
	qfw_error_t err = { "" };
	if (qfw_block_request_read(&block, request, &err)) {
		check_block(&state, &block, request);
	} else {
		fuzz_check_line(err.text);
		check_question(&state, request);
	}
	qfw_state_clear(&state);
}

/*! Whatever an unpacked file holds, a record that is added to it is found again. */
static void check_journal(const char *path)
{
	json_t *last = qfw_audit_file_last(path, "default");
	if (last != NULL) {
		json_t *now = qfw_audit_state(fuzz_full_policy());
		fuzz_check_json(
			qfw_changes(json_object_get(last, "state"), now, NULL, fuzz_full_policy()));
		json_decref(now);
		json_decref(last);
	}
	json_t *record = json_pack("{si ss s{}}", "version", QFW_AUDIT_VERSION, "policy", "default",
	                           "state");
	qfw_error_t err;
	REQUIRE(qfw_audit_file_append(path, record, false, &err));
	last = qfw_audit_file_last(path, "default");
	REQUIRE(json_equal(last, record));
	json_decref(last);
	json_decref(record);
}

void fuzz_control(const uint8_t *data, size_t size)
{
	json_t *request = json_loadb((const char *)data, size, 0, NULL);
	if (json_is_object(request)) {
		check_request(request);
	}
	json_decref(request);
	if (qfw_file_packing((const char *)data, size) == NULL) {
		check_journal(fuzz_real_file(data, size));
	}
}
