// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/plan.h"

#include <string.h>

#include "lib/control/knot_conf.h"
#include "tool/load.h"
#include "tool/update/owner.h"

static qfw_download_t *find(const qfw_update_plan_t *plan, const char *path)
{
	QFW_ARRAY_EACH(qfw_download_t, download, &plan->downloads) {
		if (strcmp(download->path, path) == 0) {
			return download;
		}
	}
	return NULL;
}

static bool add_download(qfw_update_plan_t *plan, const qfw_input_t *input, qfw_error_t *err)
{
	const char *name = input->list ?: input->option;
	qfw_download_t *download = find(plan, input->file.path);
	if (download != NULL) {
		return strcmp(download->url, input->url) == 0 ||
		       qfw_fail(err, "%s and %s have different URLs, but the same file %s",
		                download->name, name, download->path);
	}
	download = qfw_array_push(&plan->downloads, sizeof(*download));
	if (download == NULL) {
		return qfw_fail_memory(err);
	}
	*download = (qfw_download_t){ name, input->file.path, input->url,
		                      .is_database = input->used_by == NULL };
	return true;
}

/*! Another list or section may read the same file, without naming its URL. */
static bool add_use(qfw_update_plan_t *plan, const qfw_input_t *input, qfw_error_t *err)
{
	qfw_download_t *download = find(plan, input->file.path);
	if (download == NULL) {
		return true;
	}
	QFW_ARRAY_EACH(const qfw_input_t *, other, &download->uses) {
		if ((*other)->kind == input->kind &&
		    (*other)->file.part.column == input->file.part.column &&
		    (*other)->file.part.where == input->file.part.where) {
			return true;
		}
	}
	const qfw_input_t **use = qfw_array_push(&download->uses, sizeof(const qfw_input_t *));
	if (use == NULL) {
		return qfw_fail_memory(err);
	}
	*use = input;
	return true;
}

static bool add_policy(qfw_update_plan_t *plan, qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_policy_t **added =
		policy != NULL ? qfw_array_push(&plan->policies, sizeof(qfw_policy_t *)) : NULL;
	if (added == NULL) {
		qfw_policy_free(policy);
		return policy != NULL && qfw_fail_memory(err);
	}
	*added = policy;
	plan->socket = plan->socket ?: policy->settings.control_socket;
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (input->url != NULL && !add_download(plan, input, err)) {
			return false;
		}
	}
	return true;
}

static bool add_sections(qfw_update_plan_t *plan, const char *path, qfw_user_t *knotd,
                         qfw_error_t *err)
{
	qfw_knot_conf_t conf = { 0 };
	bool ok = qfw_knot_conf_read(&conf, path, true, err) &&
	          (conf.entries[QFW_CONF_FIREWALL].count > 0 ||
	           qfw_fail(err, "%s has no " QFW_MODULE_NAME " section", path));
	QFW_ARRAY_EACH(const char *, file, &conf.files) {
		plan->author = plan->author ?: qfw_path_controller(*file, knotd);
	}
	const qfw_node_t *user =
		ok ? qfw_knot_conf_value(qfw_knot_conf_entry(&conf, QFW_CONF_SERVER, 0), "user") :
		     NULL;
	if (user != NULL) {
		(void)qfw_user_find(knotd, user->text, err);
	}
	for (size_t i = 0; ok && i < conf.entries[QFW_CONF_FIREWALL].count; i++) {
		const qfw_node_t *entry = qfw_knot_conf_entry(&conf, QFW_CONF_FIREWALL, i);
		const qfw_node_t *options = qfw_knot_conf_options(entry, &conf.arena);
		ok = (options != NULL ?
		              add_policy(plan, qfw_policy_outline(options, &plan->cache, err),
		                         err) :
		              qfw_fail_memory(err)) ||
		     qfw_fail_at(err, "%s:%u: " QFW_MODULE_NAME "/%s", entry->file, entry->line,
		                 entry->key);
	}
	qfw_knot_conf_clear(&conf);
	return ok;
}

bool qfw_update_plan_read(qfw_update_plan_t *plan, const char *path, bool is_conf,
                          qfw_user_t *knotd, qfw_error_t *err)
{
	bool ok = is_conf ? add_sections(plan, path, knotd, err) :
	                    add_policy(plan, qfw_policy_load_outline(path, &plan->cache, err), err);
	QFW_ARRAY_EACH(const qfw_policy_t *, policy, &plan->policies) {
		QFW_ARRAY_EACH(const qfw_input_t, input, &(*policy)->inputs) {
			ok = ok && add_use(plan, input, err);
		}
		const char *file = (*policy)->settings.policy_file;
		if (plan->author == 0 && file != NULL) {
			plan->author = qfw_path_controller(file, knotd);
		}
	}
	QFW_ARRAY_EACH(qfw_download_t, download, &plan->downloads) {
		download->author = plan->author;
	}
	return ok;
}

void qfw_update_plan_clear(qfw_update_plan_t *plan)
{
	QFW_ARRAY_EACH(qfw_download_t, download, &plan->downloads) {
		qfw_array_clear(&download->uses);
	}
	QFW_ARRAY_EACH(qfw_policy_t *, policy, &plan->policies) {
		qfw_policy_free(*policy);
	}
	qfw_array_clear(&plan->downloads);
	qfw_array_clear(&plan->policies);
}
