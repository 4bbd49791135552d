// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/sections.h"

#include <search.h>
#include <stdlib.h>

#include "lib/control/placement.h"
#include "lib/policy/inputs.h"
#include "module/knotd/conf.h"
#include "module/knotd/keys.h"
#include "module/knotd/private.h"
#include "module/load/schema.h"
#include "module/service/audit.h"
#include "module/service/saving.h"
#include "module/service/service.h"
#include "module/shared/failures.h"

static qfw_cache_t cache;
static qfw_section_t *sections;
static void *sections_by_id;

static int by_id(const void *a, const void *b)
{
	return strcmp(((const qfw_section_t *)a)->id, ((const qfw_section_t *)b)->id);
}

static void section_free(qfw_section_t *section)
{
	qfw_tables_lock();
	qfw_policy_free(section->checked);
	qfw_tables_unlock();
	qfw_loaded_policy_release(section->loaded);
	qfw_budget_free(section->budget);
	qfw_top_free(section->top);
	qfw_top_free(section->traffic);
	free(section->id);
	free(section);
}

static qfw_section_t *section_new(const char *id)
{
	qfw_section_t *section = calloc(1, sizeof(*section));
	if (section == NULL) {
		return NULL;
	}
	section->id = strdup(id);
	if (section->id == NULL || tsearch(section, &sections_by_id, by_id) == NULL) {
		section_free(section);
		return NULL;
	}
	section->loaded = qfw_loaded_policy_unavailable();
	section->next = sections;
	sections = section;
	return section;
}

qfw_section_t *qfw_section_get(const char *id)
{
	qfw_section_t **found = tfind(&(qfw_section_t){ .id = (char *)id }, &sections_by_id, by_id);
	return found != NULL ? *found : section_new(id);
}

/*! Checking and loading share this, so they cannot disagree. */
static qfw_policy_t *compile(qfw_conf_source_t conf, qfw_error_t *err)
{
	qfw_arena_t arena = { 0 };
	const qfw_node_t *options = qfw_schema_read(conf, &arena, err);
	qfw_policy_t *policy = options != NULL ? qfw_policy_compile(options, &cache, err) : NULL;
	qfw_arena_clear(&arena);
	return policy;
}

bool qfw_section_check(qfw_section_t *section, knotd_conf_check_args_t *args, qfw_error_t *err)
{
	qfw_tables_lock();
	qfw_policy_t *policy = compile((qfw_conf_source_t){ .args = args }, err);
	qfw_policy_free(section->checked);
	qfw_tables_unlock();
	section->checked = policy;
	if (policy != NULL) {
		section->conf_mark = 0;
	}
	section->touched = qfw_time_now();
	return policy != NULL;
}

static void report_failure(const qfw_section_t *section, knotd_mod_t *mod, const qfw_error_t *err)
{
	if (section->loaded->policy != NULL) {
		knotd_mod_log(mod, LOG_ERR, "keeping the last good policy (%s)", err->text);
	} else {
		knotd_mod_log(mod, LOG_CRIT, "no policy, refusing all queries (%s)", err->text);
	}
}

void qfw_section_load(qfw_section_t *section, knotd_mod_t *mod, bool force)
{
	uintptr_t mark = qfw_knotd_conf_mark(mod);
	if (!force && section->instances > 0 && mark != 0 && mark == section->conf_mark) {
		return;
	}
	section->conf_mark = mark;
	section->generation++;

	qfw_error_t err;
	qfw_tables_lock();
	qfw_policy_t *policy = compile((qfw_conf_source_t){ .mod = mod }, &err);
	qfw_loaded_policy_t *loaded =
		policy != NULL ? qfw_loaded_policy_new(policy, section->id, section->loaded,
	                                               section->threads, &err) :
				 NULL;
	qfw_policy_free(section->checked);
	qfw_tables_unlock();
	section->checked = NULL;
	qfw_failures.was_rejected = false;
	section->has_failed_to_load = loaded == NULL;
	if (loaded == NULL) {
		qfw_failures.count++;
		report_failure(section, mod, &err);
		return;
	}
	const qfw_loaded_policy_t *old = section->loaded;
	if (old->policy == NULL) {
		qfw_saving_restore(mod, section->id, loaded);
	}
	loaded->changed = qfw_audit_policy(mod, section->id, old->policy, policy, NULL) ?:
	                          json_deep_copy(old->changed);
	qfw_loaded_policy_release(section->loaded);
	section->loaded = loaded;
	// knotd may leave other instances as they are, so the files must be looked at once more.
	section->files_mark = (qfw_digest_t){ 0 };
	section->failed = 0;
	qfw_service_set_stale(section, NULL);
	qfw_keys_tell_missing(mod, &policy->settings.exempt_keys);
	if (QFW_KNOTD_HIDES_LOCAL && policy->needs_local && qfw_conf_wildcard_listener(mod)) {
		knotd_mod_log(mod, LOG_WARNING, QFW_WILDCARD_WARNING);
	}
	if (QFW_KNOTD_HIDES_LOCAL && policy->forwards && qfw_conf_wildcard_listener(mod)) {
		knotd_mod_log(mod, LOG_WARNING, QFW_WILDCARD_WAITS_WARNING);
	}
	if (qfw_policy_trusts_resolvers(policy) && !qfw_conf_echoes_subnets(mod)) {
		knotd_mod_log(mod,
		              policy->settings.ecs_refusal == QFW_ACTION_CNAME ? LOG_WARNING :
		                                                                 LOG_NOTICE,
		              QFW_NO_SCOPE_WARNING);
	}
	QFW_ARRAY_EACH(const qfw_remark_t, remark, &policy->remarks) {
		knotd_mod_log(mod, remark->priority, "%s", remark->message.text);
	}
}

void qfw_section_revert(qfw_section_t *section, knotd_mod_t *mod, qfw_loaded_policy_t *loaded)
{
	if (section->loaded->policy != NULL && loaded->policy != NULL) {
		json_decref(qfw_audit_policy(mod, section->id, section->loaded->policy,
		                             loaded->policy, NULL));
	}
	qfw_loaded_policy_release(section->loaded);
	section->loaded = qfw_loaded_policy_hold(loaded);
	section->conf_mark = 0;
	section->files_mark = (qfw_digest_t){ 0 };
}

qfw_section_t *qfw_sections_first(void)
{
	return sections;
}

void qfw_sections_sweep(qfw_time_t before, bool checked_too)
{
	for (qfw_section_t **link = &sections; *link != NULL;) {
		qfw_section_t *section = *link;
		if (section->instances > 0 || section->is_refreshing ||
		    section->touched >= before || (section->checked != NULL && !checked_too)) {
			link = &section->next;
			continue;
		}
		*link = section->next;
		tdelete(section, &sections_by_id, by_id);
		section_free(section);
	}
}
