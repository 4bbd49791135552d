// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/audit.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/control/audit_file.h"
#include "lib/control/changes.h"
#include "lib/dns/name.h"
#include "module/knotd/conf.h"
#include "module/knotd/module_list.h"
#include "module/knotd/private.h"
#include "module/service/caller.h"

/*! What a line has left for its values, after knotd's prefixes and the other fields. */
#define VALUES_ROOM 300
/*! In a reload of many zones, the caller is looked up once in this time. */
#define WHO_LASTS (20 * QFW_MILLISECOND)

static json_t *new_record(const char *id, const char *event, const json_t *who)
{
	json_t *record =
		json_pack("{si so so ss}", "version", QFW_AUDIT_VERSION, "time",
	                  qfw_json_time(time(NULL)), "policy", qfw_json_string(id), "event", event);
	json_object_update(record, (json_t *)who);
	return record;
}

static void put_word(FILE *line, const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);
	if (json_is_integer(value)) {
		(void)fprintf(line, " %s=%" JSON_INTEGER_FORMAT, key, json_integer_value(value));
	} else if (json_is_string(value)) {
		(void)fprintf(line, " %s=%s", key, json_string_value(value));
	}
}

/*! Returns how much of their start two values must lose for their first difference to fit. */
static size_t common_start(const char *before, const char *after, size_t room)
{
	if (before == NULL || after == NULL || QFW_MAX(strlen(before), strlen(after)) <= room) {
		return 0;
	}
	size_t same = 0;
	while (before[same] != '\0' && before[same] == after[same]) {
		same++;
	}
	size_t context = room * 2 / 3;
	if (same <= context) {
		return 0;
	}
	const char *from = before + same - context;
	const char *start = memrchr(from, '{', context) ?: memmem(from, context, ",\"", 2);
	return (size_t)((start != NULL ? start + (*start == ',') : from) - before);
}

/*! Values share the room, and what a short one leaves goes to the others. */
static void put_values(FILE *line, const json_t *object)
{
	static const char *const keys[] = { "before", "after", "added", "removed", "comment" };
	char *texts[QFW_COUNT(keys)];
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		texts[i] = qfw_json_dump(json_object_get(object, keys[i]),
		                         JSON_COMPACT | JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
	}
	size_t share = VALUES_ROOM;
	for (size_t total = SIZE_MAX; total > VALUES_ROOM; share -= total > VALUES_ROOM) {
		total = 0;
		for (size_t i = 0; i < QFW_COUNT(keys); i++) {
			total += texts[i] != NULL ? strnlen(texts[i], share) : 0;
		}
	}
	size_t common = common_start(texts[0], texts[1], share);
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		if (texts[i] != NULL) {
			const char *text = texts[i] + (i < 2 ? common : 0);
			(void)fprintf(line, " %s=%s%.*s%s", keys[i], text != texts[i] ? "..." : "",
			              (int)share, text, strlen(text) > share ? "..." : "");
		}
		free(texts[i]);
	}
}

/*! `detail` is one of the record's changes, or the record itself. */
static void log_line(knotd_mod_t *mod, const json_t *record, const json_t *detail)
{
	static const char *const of_record[] = { "event", "who", "user", "uid" };
	static const char *const of_detail[] = { "owner",  "key",    "zone",
		                                 "target", "action", "duration" };
	char text[QFW_KNOTD_LINE] = "";
	FILE *line = fmemopen(text, sizeof(text) - 1, "w");
	if (line == NULL) {
		qfw_knotd_log(mod, LOG_ERR, "audit line lost, not enough memory");
		return;
	}
	for (size_t i = 0; i < QFW_COUNT(of_record); i++) {
		put_word(line, record, of_record[i]);
	}
	for (size_t i = 0; i < QFW_COUNT(of_detail); i++) {
		put_word(line, detail, of_detail[i]);
	}
	put_values(line, detail);
	(void)fclose(line);
	qfw_knotd_log(mod, LOG_NOTICE, "audit%s", text);
}

static void store(knotd_mod_t *mod, const qfw_policy_t *policy, const json_t *record, bool durable)
{
	qfw_error_t err;
	const char *path = policy != NULL ? policy->settings.audit_file : NULL;
	if (path != NULL && !qfw_audit_file_append(path, record, durable, &err)) {
		qfw_knotd_log(mod, LOG_ERR, "audit-file: %s", err.text);
	}
}

static void tell_of_shortage(knotd_mod_t *mod, unsigned shortages_before)
{
	if (qfw_json_shortages() != shortages_before) {
		qfw_knotd_log(mod, LOG_ERR, "audit record may be wrong, not enough memory");
	}
}

/*! A change that moves or ends the file is written to the old one too. */
static void publish(knotd_mod_t *mod, const qfw_policy_t *old, const qfw_policy_t *new,
                    const json_t *record, bool durable)
{
	const json_t *changes = json_object_get(record, "changes");
	for (size_t i = 0; i < json_array_size(changes); i++) {
		json_t *change = json_array_get(changes, i);
		const json_t *owner = json_object_get(change, "owner_uid");
		if (owner != NULL) {
			json_object_set_new(change, "owner",
			                    qfw_user_name((uid_t)json_integer_value(owner)));
		}
		log_line(mod, record, change);
	}
	store(mod, new, record, durable);
	const char *from = old != NULL ? old->settings.audit_file : NULL;
	const char *to = new != NULL ? new->settings.audit_file : NULL;
	if (from != NULL && (to == NULL || strcmp(from, to) != 0)) {
		store(mod, old, record, durable);
	}
}

json_t *qfw_audit_policy(knotd_mod_t *mod, const char *id, const qfw_policy_t *old,
                         const qfw_policy_t *new, const char *cause)
{
	unsigned shortages = qfw_json_shortages();
	const char *path = new->settings.audit_file;
	json_t *last = old == NULL && path != NULL ? qfw_audit_file_last(path, id) : NULL;
	json_t *before =
		old != NULL ? qfw_audit_state(old) : json_incref(json_object_get(last, "state"));
	json_t *after = qfw_audit_state(new);
	json_t *changes = qfw_changes(before, after, old, new);
	if (json_array_size(changes) > 0 || before == NULL) {
		json_t *who = (cause == NULL ? qfw_caller_of_reload() : NULL) ?:
		                      json_pack("{ss}", "who", cause ?: "start");
		json_decref(last);
		last = new_record(id, "change", who);
		json_object_set(last, "changes", changes);
		json_object_set(last, "state", after);
		publish(mod, old, new, last, true);
		json_decref(who);
	}
	json_object_del(last, "changes");
	json_object_del(last, "state");
	json_decref(changes);
	json_decref(after);
	json_decref(before);
	tell_of_shortage(mod, shortages);
	return last;
}

/*! Returns NULL while knotd starts or stops. */
static const json_t *recent_caller(void)
{
	static json_t *who;
	static qfw_time_t until;
	if (qfw_time_now() >= until) {
		json_decref(who);
		who = qfw_caller_of_reload();
		until = qfw_time_now() + WHO_LASTS;
	}
	return who;
}

static void record_entry(const qfw_instance_t *before, const qfw_instance_t *after,
                         const json_t *who)
{
	unsigned shortages = qfw_json_shortages();
	const qfw_instance_t *instance = after != NULL ? after : before;
	bool is_global = instance->zone_object == NULL;
	json_t *change =
		json_pack("{ss so? so?}", "key", is_global ? "global-module" : "module", "before",
	                  before != NULL ? qfw_json_string(before->section->id) : NULL, "after",
	                  after != NULL ? qfw_json_string(after->section->id) : NULL);
	if (!is_global) {
		char zone[QFW_KNOTD_LINE / 4];
		qfw_name_text(instance->zone, zone, sizeof(zone));
		qfw_json_set_text(change, "zone", zone);
	}
	json_t *record = new_record(instance->section->id, "change", who);
	json_object_set_new(record, "changes", json_pack("[o]", change));
	publish(instance->mod, before != NULL ? before->loaded->policy : NULL,
	        after != NULL ? after->loaded->policy : NULL, record, is_global);
	json_decref(record);
	tell_of_shortage(instance->mod, shortages);
}

void qfw_audit_load(const qfw_instance_t *instance)
{
	const qfw_instance_t *older = instance->older;
	const json_t *who =
		older == NULL || older->section != instance->section ? recent_caller() : NULL;
	// A catalog member comes and goes with its catalog, which is nobody's change of policy.
	if (who != NULL && (older != NULL || instance->zone_object == NULL ||
	                    qfw_conf_has_zone(instance->mod, instance->zone))) {
		record_entry(older, instance, who);
	}
}

void qfw_audit_unload(const qfw_instance_t *instance)
{
	// Asked anew for a global instance: at a stop, knotd's configuration is half freed by now.
	json_t *who = NULL;
	if (instance->newer == NULL && instance->older == NULL) {
		who = instance->zone_object != NULL ? json_incref((json_t *)recent_caller()) :
		                                      qfw_caller_of_reload();
	}
	if (who != NULL &&
	    (instance->zone_object == NULL ||
	     qfw_module_list_is_dropped(instance->mod, instance->zone, instance->position))) {
		record_entry(instance, NULL, who);
	}
	json_decref(who);
}

void qfw_audit_block(const qfw_instance_t *instance, const json_t *who, const qfw_target_t *target,
                     const qfw_block_spec_t *spec)
{
	unsigned shortages = qfw_json_shortages();
	json_t *record = new_record(instance->section->id, spec != NULL ? "block" : "unblock", who);
	json_object_set_new(record, "target", qfw_target_json(target));
	if (spec != NULL) {
		qfw_json_set_text(record, "action", qfw_action_name(spec->action));
		json_object_set_new(record, "duration", json_integer(spec->duration));
		qfw_json_set_text(record, "comment", spec->comment);
	}
	log_line(instance->mod, record, record);
	store(instance->mod, instance->loaded->policy, record, true);
	json_decref(record);
	tell_of_shortage(instance->mod, shortages);
}
