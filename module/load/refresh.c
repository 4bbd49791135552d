// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/refresh.h"

#include "lib/policy/inputs.h"
#include "module/knotd/private.h"
#include "module/load/instance_index.h"
#include "module/load/sections.h"
#include "module/service/audit.h"
#include "module/service/offload.h"
#include "module/service/service.h"

/*! A file must be the same at two looks in a row, so that one is seldom read half written. */
#define LOOK_EVERY (250 * QFW_MILLISECOND)

/*! A failure may have had a passing cause, such as a lack of memory. */
#define RETRY_AFTER (300 * QFW_SECOND)

typedef struct {
	const qfw_section_t *section;
	qfw_instance_t *found;
} search_t;

static bool take_instance(qfw_instance_t *instance, void *ctx)
{
	search_t *search = ctx;
	search->found = instance->section == search->section ? instance : NULL;
	return search->found == NULL;
}

/*! Returns an instance of the section, or NULL while a reload is replacing them. */
static qfw_instance_t *find_settled(const qfw_section_t *section)
{
	search_t search = { section, NULL };
	(void)qfw_instance_index_each(take_instance, &search);
	QFW_RING_EACH(instance, search.found)
	{
		if (instance->older != NULL || instance->newer != NULL ||
		    instance->handover != NULL) {
			return NULL;
		}
	}
	return search.found;
}

static bool is_asked(const qfw_section_t *section)
{
	return section->refreshes_asked != section->refreshes_done;
}

bool qfw_refresh_is_due(qfw_time_t now)
{
	static qfw_time_t next_look;
	bool looks = now >= next_look;
	next_look = looks ? now + LOOK_EVERY : next_look;
	bool is_due = false;
	for (qfw_section_t *section = qfw_sections_first(); section != NULL;
	     section = section->next) {
		const qfw_policy_t *policy = section->loaded->policy;
		if (looks && section->instances > 0 && policy != NULL &&
		    policy->settings.watch_files) {
			qfw_digest_t mark = qfw_inputs_mark(policy);
			bool retries = section->failed != 0 && now > section->failed + RETRY_AFTER;
			section->has_changed_files =
				(retries || !XXH128_isEqual(mark, section->files_mark)) &&
				XXH128_isEqual(mark, section->seen_mark);
			section->seen_mark = mark;
			is_due |= section->has_changed_files;
		}
		is_due |= section->instances > 0 && is_asked(section);
	}
	return is_due;
}

/*! An emptied list is taken for a failed download. The policies have the same inputs. */
static bool keeps_entries(const qfw_policy_t *old, const qfw_policy_t *new, qfw_error_t *err)
{
	const qfw_input_t *before = old->inputs.items;
	QFW_ARRAY_EACH(const qfw_input_t, input, &new->inputs) {
		if (input->entries == 0 && before->entries > 0) {
			qfw_error_set(
				err,
				"the file has no entries any more; if that is meant, run 'knotc reload'");
			qfw_error_locate(err, "%s", input->file.path);
			return qfw_input_blame(new, input, err);
		}
		before++;
	}
	return true;
}

static qfw_digest_t contents_of(const qfw_policy_t *policy)
{
	qfw_digest_t all = { 0 };
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		all = qfw_digest_add(all, &input->stamp.digest, sizeof(all));
	}
	return all;
}

/*! Instances can differ, after knotd has loaded only some of them again. */
static bool any_is_behind(qfw_instance_t *first, const qfw_policy_t *policy)
{
	qfw_digest_t contents = contents_of(policy);
	const qfw_policy_t *current = NULL;
	QFW_RING_EACH(instance, first)
	{
		const qfw_policy_t *own = instance->loaded->policy;
		if (own == NULL ||
		    (own != current && !XXH128_isEqual(contents_of(own), contents))) {
			return true;
		}
		current = own;
	}
	return false;
}

/*! Returns room for some more pointers, or NULL. */
static qfw_loaded_policy_t **reserve(qfw_array_t *replaced, size_t more)
{
	size_t first = replaced->count;
	while (replaced->count < first + more) {
		if (qfw_array_push(replaced, sizeof(qfw_loaded_policy_t *)) == NULL) {
			return NULL;
		}
	}
	return (qfw_loaded_policy_t **)replaced->items + first;
}

/*! Takes the policy over. */
static bool put_in_force(qfw_instance_t *instance, qfw_policy_t *policy, const char *cause,
                         qfw_array_t *replaced, qfw_error_t *err)
{
	qfw_section_t *section = instance->section;
	qfw_loaded_policy_t *old = section->loaded;
	bool differs = any_is_behind(instance, policy);
	qfw_loaded_policy_t **olds = NULL;
	bool ok = keeps_entries(old->policy, policy, err) &&
	          (!differs || (olds = reserve(replaced, section->instances + 1)) != NULL ||
	           qfw_fail_memory(err));
	if (ok) {
		section->files_mark = qfw_inputs_mark_as_read(policy);
	}
	if (olds == NULL) {
		qfw_policy_free(policy);
		return ok;
	}
	qfw_loaded_policy_t *loaded =
		qfw_loaded_policy_new(policy, section->id, old, section->threads, err);
	if (loaded == NULL) {
		return false;
	}
	loaded->changed =
		qfw_audit_policy(instance->mod, section->id, old->policy, policy, cause) ?:
			json_deep_copy(old->changed);
	olds[0] = old;
	section->loaded = loaded;
	qfw_service_replace(instance, loaded, olds + 1, qfw_instance_index_first_global());
	return true;
}

bool qfw_refresh_begin(qfw_refresh_t *job)
{
	for (qfw_section_t *section = qfw_sections_first(); section != NULL;
	     section = section->next) {
		unsigned asked = section->refreshes_asked;
		bool is_due = (asked != section->refreshes_done || section->has_changed_files) &&
		              find_settled(section) != NULL;
		section->has_changed_files = false;
		if (is_due && section->loaded->policy == NULL) {
			section->refreshes_done = asked;
		} else if (is_due) {
			section->is_refreshing = true;
			*job = (qfw_refresh_t){ .section = section,
				                .old = qfw_loaded_policy_hold(section->loaded),
				                .asked = asked };
			return true;
		}
	}
	return false;
}

void qfw_refresh_compile(qfw_refresh_t *job)
{
	job->files_mark = qfw_inputs_mark(job->old->policy);
	qfw_tables_lock();
	job->policy = qfw_policy_refresh(job->old->policy, &job->err);
	qfw_tables_unlock();
}

void qfw_refresh_end(qfw_refresh_t *job, qfw_array_t *replaced)
{
	qfw_section_t *section = job->section;
	qfw_instance_t *instance = section->loaded == job->old ? find_settled(section) : NULL;
	section->is_refreshing = false;
	qfw_tables_lock();
	if (instance == NULL) {
		// A reload has come between. The section stays due.
		qfw_policy_free(job->policy);
	} else {
		const char *cause =
			job->asked != section->refreshes_done ? "update" : "watch-files";
		section->files_mark = job->files_mark;
		bool ok = job->policy != NULL &&
		          put_in_force(instance, job->policy, cause, replaced, &job->err);
		if (!ok) {
			qfw_knotd_log(instance->mod, LOG_ERR,
			              "keeping the old lists and databases (%s)", job->err.text);
		}
		section->failed = ok ? 0 : qfw_time_now();
		qfw_service_set_stale(section, ok ? NULL : job->err.text);
		section->refreshes_done = job->asked;
	}
	qfw_tables_unlock();
	qfw_loaded_policy_release(job->old);
}
