// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/status.h"

#include "lib/control/overload_report.h"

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

json_t *qfw_status(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now)
{
	if (policy == NULL) {
		return json_pack("{ss}", "state", "broken");
	}
	return json_pack("{ss so so so*}", "state",
	                 policy->settings.dry_run ? "dry-run" : "enforcing", "blocks",
	                 blocks_json(state), "engines", engines_json(policy), "flood_defence",
	                 qfw_overload_json(state, now));
}
