// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/commands.h"

#include "lib/base/nearest.h"
#include "lib/control/explain.h"
#include "lib/control/hits_report.h"
#include "lib/control/overload_report.h"
#include "lib/control/question.h"
#include "lib/control/snapshot.h"
#include "lib/control/status.h"
#include "lib/dns/name.h"
#include "lib/event/heavy_hitters.h"
#include "lib/sync/sync.h"
#include "module/knotd/conf.h"
#include "module/knotd/control_socket.h"
#include "module/knotd/private.h"
#include "module/service/audit.h"
#include "module/service/caller.h"
#include "module/service/log.h"
#include "module/service/offload.h"
#include "module/service/pods.h"
#include "module/service/traffic.h"
#include "module/shared/failures.h"

#define LONGEST_SHOWN 1000
#define ZONES_SHOWN 10

typedef struct {
	const json_t *request;
	qfw_request_t *whole;
	const qfw_array_t *served;
	qfw_array_t chosen; /*!< Of those: the one that the request names, or all. */
	bool is_named;
	qfw_time_t now;
	qfw_error_t err;
} call_t;

/*! Says where a policy applies, and since when. */
static json_t *policy_json(const qfw_instance_t *served)
{
	const qfw_loaded_policy_t *loaded = served->loaded;
	json_t *zones = json_array();
	json_int_t zone_count = 0;
	bool is_global = false;
	QFW_RING_EACH(instance, served)
	{
		knot_dname_txt_storage_t name;
		is_global |= instance->zone_object == NULL;
		if (instance->zone_object != NULL && zone_count++ < ZONES_SHOWN) {
			qfw_name_text(instance->zone, name, sizeof(name));
			json_array_append_new(zones, json_string(name));
		}
	}
	return json_pack("{so sb sI so so? so*}", "id", qfw_json_string(served->section->id),
	                 "global", is_global, "zone_count", zone_count, "zones", zones, "changed",
	                 json_deep_copy(loaded->changed), "sync",
	                 qfw_sync_json(&loaded->state.sync));
}

static json_t *show(call_t *call)
{
	json_t *policies = json_array();
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		const qfw_policy_t *policy = (*instance)->loaded->policy;
		json_t *row = policy_json(*instance);
		json_object_set_new(row, "options",
		                    policy != NULL ? qfw_snapshot(policy, true, LONGEST_SHOWN) :
		                                     json_null());
		json_array_append_new(policies, row);
	}
	return json_pack("{so}", "policies", policies);
}

static json_t *status(call_t *call)
{
	json_t *policies = json_array();
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		const qfw_loaded_policy_t *loaded = (*instance)->loaded;
		json_t *row = policy_json(*instance);
		json_object_update_new(
			row, qfw_status(loaded->policy, &loaded->state, call->now, time(NULL)));
		const qfw_section_t *section = (*instance)->section;
		if (section->refreshes_asked != section->refreshes_done) {
			json_object_set_new(row, "refreshing", json_true());
		}
		qfw_json_set_text(row, "stale", section->stale.text);
		json_array_append_new(policies, row);
	}
	return json_pack("{so so}", "policies", policies, "xdp", qfw_offload_json(call->now));
}

static json_t *hits_json(const qfw_instance_t *instance)
{
	const qfw_loaded_policy_t *loaded = instance->loaded;
	return loaded->policy != NULL ? qfw_hits_json(loaded->policy, loaded->hits, time(NULL)) :
	                                json_array();
}

static json_t *hits(call_t *call)
{
	json_t *policies = json_array();
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		json_array_append_new(policies, json_pack("{so so}", "id",
		                                          qfw_json_string((*instance)->section->id),
		                                          "hits", hits_json(*instance)));
	}
	return json_pack("{so}", "policies", policies);
}

static json_t *by_reason_json(const uint64_t *counts)
{
	json_t *object = json_object();
	for (unsigned reason = 0; reason < QFW_REASON_COUNT; reason++) {
		json_object_set_new(object, qfw_reason_name(reason),
		                    json_integer((json_int_t)counts[reason]));
	}
	return object;
}

/*! `status`, with every count. */
static json_t *metrics(call_t *call)
{
	json_t *reply = status(call);
	bool has_failed = qfw_failures.was_rejected;
	for (size_t i = 0; i < call->chosen.count; i++) {
		const qfw_instance_t *served = ((qfw_instance_t **)call->chosen.items)[i];
		qfw_counts_t counts = served->section->retired;
		QFW_RING_EACH(instance, served)
		{
			qfw_counters_sum(&instance->counters, &counts);
		}
		has_failed |= served->section->has_failed_to_load;
		json_object_update_new(json_array_get(json_object_get(reply, "policies"), i),
		                       json_pack("{sI so so so}", "passed",
		                                 (json_int_t)counts.judged[QFW_COUNTER_PASSED],
		                                 "stopped", by_reason_json(counts.judged),
		                                 "offloaded", by_reason_json(counts.offloaded),
		                                 "hits", hits_json(served)));
	}
	json_object_update_new(reply,
	                       json_pack("{sI sb}", "failures", (json_int_t)qfw_failures.count,
	                                 "has_failed", has_failed));
	return reply;
}

/*! It only asks. `status` tells when it is done. */
static json_t *refresh(call_t *call)
{
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		(*instance)->section->refreshes_asked++;
	}
	return json_object();
}

static json_t *flush(call_t *call)
{
	const char *text = json_object_get(call->request, "name") != NULL ?
	                           qfw_json_text(call->request, "name") :
	                           ".";
	knot_dname_storage_t name;
	if (!qfw_name_parse(text, strlen(text), name)) {
		qfw_error_set(&call->err, QFW_VALUE " is not a domain name", text);
		return NULL;
	}
	knot_dname_txt_storage_t shown;
	qfw_name_text(name, shown, sizeof(shown));
	json_t *policies = json_array();
	size_t total = 0;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		const qfw_upstream_t *upstream = (*instance)->loaded->state.upstream;
		if (upstream != NULL) {
			size_t count = qfw_answer_cache_flush(upstream->cache, name);
			qfw_knotd_log((*instance)->mod, LOG_NOTICE,
			              "cache=flushed count=%zu suffix=%s", count, shown);
			json_array_append_new(policies, qfw_json_string((*instance)->section->id));
			total += count;
		}
	}
	return json_pack("{ss sI so}", "name", shown, "removed", (json_int_t)total, "policies",
	                 policies);
}

static json_t *xdp(call_t *call)
{
	return qfw_offload_accept(call->whole, &call->err) ? json_object() : NULL;
}

static json_t *kubernetes(call_t *call)
{
	return qfw_pods_take(call->served, call->request, call->now, &call->err);
}

/*! Of several policies with `flood-defence`, the first in overload is shown, or else the first. */
static void add_flood_defence(json_t *top, const call_t *call)
{
	const qfw_state_t *shown = NULL;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		const qfw_state_t *state = &(*instance)->loaded->state;
		if (state->overload != NULL &&
		    (shown == NULL ||
		     qfw_overload_is_on(state->overload) > qfw_overload_is_on(shown->overload))) {
			shown = state;
		}
	}
	if (shown != NULL) {
		json_object_set_new(top, "flood_defence", qfw_overload_json(shown, call->now));
		qfw_trust_annotate(json_object_get(top, "clients"), shown->overload);
	}
}

static json_t *top(call_t *call)
{
	(void)qfw_log_flush();
	qfw_top_t **tops = calloc(call->chosen.count, sizeof(qfw_top_t *));
	if (tops == NULL) {
		return NULL;
	}
	bool is_all = json_is_true(json_object_get(call->request, "all"));
	size_t count = 0;
	qfw_time_t began = call->now;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		const qfw_section_t *section = (*instance)->section;
		tops[count] = is_all ? qfw_traffic_watch(*instance, call->is_named, call->now) :
		                       section->top;
		if (tops[count++] == NULL) {
			free(tops);
			return NULL;
		}
		began = QFW_MIN(began, section->watch_began);
	}
	json_int_t limit = qfw_json_integer(call->request, "limit");
	json_t *result = qfw_top_json(
		tops, count, limit > 0 && limit < QFW_HEAVY_SIZE ? (size_t)limit : QFW_HEAVY_SIZE);
	if (is_all) {
		qfw_time_t seconds =
			QFW_MIN((call->now - began) / QFW_SECOND, qfw_top_span(tops[0]));
		json_object_set_new(result, "seconds", json_integer((json_int_t)seconds));
	}
	free(tops);
	add_flood_defence(result, call);
	return result;
}

/*! Finds the nearest zone at or above a name that has a policy of its own or is in knot.conf. */
static bool find_zone(call_t *call, const knot_dname_t *name, const knot_dname_t **zone)
{
	const knot_dname_t *own_zone = NULL;
	QFW_ARRAY_EACH(qfw_instance_t *, served, call->served) {
		QFW_RING_EACH(instance, *served)
		{
			if (instance->zone_object != NULL && qfw_name_under(name, instance->zone) &&
			    (own_zone == NULL || instance->zone_size > qfw_name_size(own_zone))) {
				own_zone = name + qfw_name_size(name) - instance->zone_size;
			}
		}
	}
	for (; name != own_zone && name != NULL; name = qfw_name_parent(name)) {
		bool is_found;
		if (!qfw_conf_look_up_zone(name, &is_found, &call->err)) {
			return false;
		}
		if (is_found) {
			break;
		}
	}
	*zone = name;
	return true;
}

/*! Returns the instance in a position of the zone's list, or of the global one if the zone has
 * none. */
static const qfw_instance_t *find_instance(const call_t *call, const knot_dname_t *zone,
                                           unsigned position)
{
	const qfw_instance_t *found[2] = { NULL, NULL };
	bool has_own = false;
	QFW_ARRAY_EACH(qfw_instance_t *, served, call->served) {
		QFW_RING_EACH(instance, *served)
		{
			bool is_own = instance->zone_object != NULL && zone != NULL &&
			              knot_dname_is_equal(instance->zone, zone);
			has_own |= is_own;
			if ((is_own || instance->zone_object == NULL) &&
			    instance->position == position) {
				found[is_own] = instance;
			}
		}
	}
	return found[has_own];
}

static json_t *explain_by(const call_t *call, const qfw_instance_t *instance,
                          const qfw_query_t *query)
{
	const qfw_loaded_policy_t *loaded = instance->loaded;
	json_t *result =
		loaded->policy != NULL ?
			qfw_explain(loaded->policy, &loaded->state, query, call->now) :
			json_pack("{ss ss s[]}", "action", qfw_action_name(QFW_ACTION_REFUSE),
	                          "reason", qfw_reason_name(QFW_REASON_POLICY_UNAVAILABLE),
	                          "stages");
	qfw_json_set_text(result, "policy", instance->section->id);
	return result;
}

/*! Of several policies in one list, the first that stops the query is shown, or the last. */
static json_t *explain_query(call_t *call, qfw_query_t *query)
{
	if (query->zone == NULL && qfw_knotd_is_stopping()) {
		qfw_error_set(&call->err, "knotd is stopping");
		return NULL;
	}
	// A DS record is in the zone above.
	if (query->zone == NULL && query->qtype == KNOT_RRTYPE_DS && query->name[0] != 0 &&
	    !find_zone(call, qfw_name_parent(query->name), &query->zone)) {
		return NULL;
	}
	if (query->zone == NULL && !find_zone(call, query->name, &query->zone)) {
		return NULL;
	}
	if (call->is_named) {
		return explain_by(call, *(qfw_instance_t **)call->chosen.items, query);
	}
	json_t *result =
		json_pack("{ss s[]}", "action", qfw_action_name(QFW_ACTION_ALLOW), "stages");
	const qfw_instance_t *instance;
	for (unsigned i = 0; json_object_get(result, "reason") == NULL &&
	                     (instance = find_instance(call, query->zone, i)) != NULL;
	     i++) {
		json_decref(result);
		result = explain_by(call, instance, query);
	}
	return result;
}

static json_t *explain(call_t *call)
{
	qfw_question_t question;
	json_t *result = qfw_question_read(&question, call->request, &call->err) ?
	                         explain_query(call, &question.query) :
	                         NULL;
	qfw_question_clear(&question);
	return result;
}

static bool is_dry_run(const qfw_instance_t *instance)
{
	return instance->loaded->policy != NULL && instance->loaded->policy->settings.dry_run;
}

static json_t *blocks(call_t *call)
{
	json_t *rows = json_array();
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		qfw_block_list_json(&(*instance)->loaded->state, (*instance)->section->id,
		                    is_dry_run(*instance), call->now, rows);
	}
	return json_pack("{so}", "blocks", rows);
}

static void set_dry_run_policies(json_t *result, const call_t *call)
{
	json_t *ids = json_array();
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &call->chosen) {
		if (is_dry_run(*instance)) {
			json_array_append_new(ids, qfw_json_string((*instance)->section->id));
			json_object_set(result, "dry_run_policies", ids);
		}
	}
	json_decref(ids);
}

static json_t *carry_out(call_t *call, bool adds)
{
	qfw_block_request_t block;
	if (!qfw_block_request_read(&block, call->request, &call->err)) {
		return NULL;
	}
	json_t *who = qfw_caller_of_request(call->whole->connection);
	json_t *policies = json_array();
	bool ok = true;
	QFW_ARRAY_EACH(qfw_instance_t *, chosen, &call->chosen) {
		const qfw_state_t *state = &(*chosen)->loaded->state;
		if (!ok || state->manual == NULL) {
			continue;
		}
		ok = !adds ||
		     qfw_manual_add(state->manual, &block.target, &block.spec, call->now,
		                    &call->err) ||
		     qfw_fail_at(&call->err, "policy '%s'", (*chosen)->section->id);
		// A server that does not consume cannot know what the others hold.
		bool is_deaf = state->sync.config != NULL && !state->sync.config->consume;
		if (ok && (adds ||
		           qfw_block_tables_unblock(qfw_state_tables(state), &block.target,
		                                    call->now) > 0 ||
		           is_deaf)) {
			qfw_audit_block(*chosen, who, &block.target, adds ? &block.spec : NULL);
			json_array_append_new(policies, qfw_json_string((*chosen)->section->id));
			qfw_log_defence(*chosen, call->now);
			if (!adds) {
				qfw_sync_unblock(&state->sync, &block.target, call->now);
			}
		}
	}
	json_decref(who);
	if (!ok && json_array_size(policies) > 0) {
		qfw_error_set(&call->err,
		              "%s; %zu other policies have taken the block, see 'qfirewall blocks'",
		              call->err.text, json_array_size(policies));
	}
	json_t *result = json_pack("{so so}", "target", qfw_target_json(&block.target), "policies",
	                           policies);
	if (adds) {
		json_object_set_new(result, "duration", json_integer(block.spec.duration));
		qfw_json_set_text(result, "action", qfw_action_name(block.spec.action));
		set_dry_run_policies(result, call);
	}
	if (!ok) {
		json_decref(result);
	}
	return ok ? result : NULL;
}

static json_t *block(call_t *call)
{
	return carry_out(call, true);
}

static json_t *unblock(call_t *call)
{
	return carry_out(call, false);
}

static bool choose(call_t *call)
{
	qfw_nearest_t nearest = { .wrong = qfw_json_text(call->request, "policy") };
	call->is_named = json_object_get(call->request, "policy") != NULL;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, call->served) {
		const char *id = (*instance)->section->id;
		if (call->is_named && strcmp(id, nearest.wrong) != 0) {
			qfw_nearest_offer(&nearest, id);
			continue;
		}
		qfw_instance_t **chosen = qfw_array_push(&call->chosen, sizeof(qfw_instance_t *));
		if (chosen == NULL) {
			return false;
		}
		*chosen = *instance;
	}
	return call->chosen.count > 0 ||
	       qfw_fail(&call->err, "no such policy " QFW_VALUE " is in use%s", nearest.wrong,
	                nearest.name != NULL ? qfw_nearest_hint(&nearest).text :
	                                       "; 'qfirewall show' lists them");
}

json_t *qfw_commands_run(const qfw_array_t *served, qfw_request_t *request)
{
	static const struct {
		const char *name;
		json_t *(*run)(call_t *call);
	} commands[] = {
		{ "show", show },
		{ "top", top },
		{ "explain", explain },
		{ "blocks", blocks },
		{ "block", block },
		{ "unblock", unblock },
		{ "status", status },
		{ "xdp", xdp },
		{ "refresh", refresh },
		{ "hits", hits },
		{ "metrics", metrics },
		{ "flush", flush },
		{ "kubernetes", kubernetes },
	};
	call_t call = {
		.request = request->json, .whole = request, .served = served, .now = qfw_time_now()
	};
	const char *name = qfw_json_text(request->json, "command");
	json_t *reply = NULL;
	qfw_error_set(&call.err, "unknown command " QFW_VALUE, name);
	for (size_t i = 0; i < QFW_COUNT(commands); i++) {
		if (strcmp(commands[i].name, name) == 0) {
			(void)qfw_fail_memory(&call.err);
			reply = choose(&call) ? commands[i].run(&call) : NULL;
		}
	}
	qfw_array_clear(&call.chosen);
	return reply != NULL ? reply : json_pack("{so}", "failure", qfw_json_string(call.err.text));
}
