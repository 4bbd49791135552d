// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/status.h"

#include "lib/control/kubernetes_report.h"
#include "lib/control/overload_report.h"
#include "lib/control/snapshot.h"
#include "lib/control/upstream_report.h"
#include "lib/policy/inputs.h"

static json_int_t count(const qfw_blocks_t *table)
{
	return table != NULL ? qfw_blocks_count(table) : 0;
}

static json_t *blocks_json(const qfw_state_t *state)
{
	const qfw_manual_t *remote = state->sync.tables.remote;
	return json_pack("{sI sI sI sI}", "manual", count(qfw_manual_table(state->manual)),
	                 "detected", count(state->defence.guard.blocks), "shared",
	                 count(remote != NULL ? qfw_manual_table(remote) : NULL), "mitigations",
	                 count(state->defence.mitigations));
}

static json_t *engines_json(const qfw_policy_t *policy)
{
	json_t *rows = json_array();
	QFW_ARRAY_EACH(qfw_engine_t *, engine, &policy->engines) {
		json_array_append_new(rows,
		                      json_pack("{so sb}", "name",
		                                qfw_json_string(qfw_engine_config(*engine)->name),
		                                "up", !qfw_engine_is_down(*engine)));
	}
	return rows;
}

static json_t *files_json(const qfw_policy_t *policy, time_t date)
{
	json_t *rows = json_array();
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (qfw_input_is_repeat(policy, input)) {
			continue;
		}
		json_t *row = qfw_input_json(input);
		time_t age = date - QFW_MIN(input->stamp.stat.st_mtime, date);
		json_object_update_new(row,
		                       json_pack("{ss ss* sI}", "option", input->option, "list",
		                                 input->list, "age_seconds", (json_int_t)age));
		json_array_append_new(rows, row);
	}
	return rows;
}

json_t *qfw_status(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now,
                   time_t date)
{
	if (policy == NULL) {
		return json_pack("{ss}", "state", "broken");
	}
	return json_pack("{ss so so so so* so* so*}", "state",
	                 policy->settings.dry_run ? "dry-run" : "enforcing", "blocks",
	                 blocks_json(state), "engines", engines_json(policy), "files",
	                 files_json(policy, date), "flood_defence", qfw_overload_json(state, now),
	                 "upstream", qfw_upstream_json(state->upstream), "kubernetes",
	                 qfw_kubernetes_json(policy, state, now));
}
