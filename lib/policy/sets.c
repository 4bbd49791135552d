// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/sets.h"

#include <stdlib.h>
#include <syslog.h>

#include "lib/base/text.h"
#include "lib/policy/inputs.h"
#include "lib/policy/portions.h"

/*! One table, while its parts are gathered. */
typedef struct {
	qfw_policy_t *policy;
	qfw_list_form_t form;
	const char *used_by;
	qfw_array_t *items;
	size_t first_input; /*!< Its files are the policy's inputs from this one on. */
	bool needs_entries;
	qfw_error_t *err;
} gathering_t;

static gathering_t begin(qfw_policy_t *policy, qfw_list_form_t form, const char *used_by,
                         qfw_array_t *items, qfw_error_t *err)
{
	return (gathering_t){ policy, form, used_by, items, policy->inputs.count, false, err };
}

static bool add_files(const gathering_t *set, const qfw_array_t *paths, qfw_input_t input)
{
	input.used_by = set->used_by;
	input.kind = set->form == QFW_LIST_NAMES ? QFW_INPUT_NAMES : QFW_INPUT_ADDRESSES;
	QFW_ARRAY_EACH(const char *, path, paths) {
		input.file.path = *path;
		if (!qfw_input_add(set->policy, input, set->err)) {
			return false;
		}
	}
	return true;
}

static bool add_named(const gathering_t *set, qfw_named_list_t *list)
{
	qfw_settings_t *settings = &set->policy->settings;
	list->is_used = true;
	if (list->url != NULL && list->files.count == 0) {
		const char **path = qfw_array_push(&list->files, sizeof(const char *));
		if (path == NULL ||
		    (*path = qfw_input_default_path(settings, list->name, list->url)) == NULL) {
			return qfw_fail_memory(set->err);
		}
	}
	return qfw_named_list_entries(
		       list, set->form == QFW_LIST_NAMES ? &qfw_type_names : &qfw_type_sources,
		       set->items, &settings->arena, set->err) &&
	       add_files(set, &list->files,
	                 (qfw_input_t){ .option = "lists",
	                                .list = list->name,
	                                .url = list->url,
	                                .file.part = list->part });
}

/*! `member` is as the option was written, or NULL. */
static bool add_references(const gathering_t *set, const qfw_node_t *member, bool *has_any)
{
	QFW_NODE_EACH_ITEM(item, member) {
		if (!qfw_is_list_reference(item->text)) {
			continue;
		}
		*has_any = true;
		qfw_named_list_t *list =
			qfw_named_list_find(&set->policy->settings.lists, item->text, set->err);
		if (list == NULL) {
			qfw_error_locate(set->err, "%s", set->used_by);
			return qfw_node_blame(item, set->err);
		}
		if (!add_named(set, list)) {
			return false;
		}
	}
	return true;
}

/*! A file with no entries is a warning, or an error if they are needed. */
static bool note_file(const gathering_t *set, qfw_input_t *input, size_t entries)
{
	qfw_error_t *err = set->err;
	if (!qfw_input_stamp(set->policy, input, entries, err)) {
		return false;
	}
	if (entries > 0) {
		return true;
	}
	qfw_error_set(err, "the file has no entries");
	qfw_error_locate(err, "%s%s%s: %s", input->option, input->list != NULL ? ": " : "",
	                 input->list ?: "", input->file.path);
	return !set->needs_entries && qfw_policy_remark(set->policy, LOG_WARNING, err->text, err);
}

/*! An error about a file starts with its path. */
static void blame_file(const gathering_t *set, const qfw_input_t *inputs, size_t count)
{
	size_t guilty = 0;
	for (size_t i = count; i-- > 0;) {
		const char *path = inputs[i].file.path;
		guilty = qfw_starts_with(set->err->text, path) &&
		                         set->err->text[strlen(path)] == ':' ?
		                 i :
		                 guilty;
	}
	(void)(count > 0 && qfw_input_blame(set->policy, &inputs[guilty], set->err));
}

static const qfw_list_t *load(const gathering_t *set)
{
	qfw_policy_t *policy = set->policy;
	size_t count = policy->is_outline ? 0 : policy->inputs.count - set->first_input;
	qfw_input_t *inputs =
		count > 0 ? (qfw_input_t *)policy->inputs.items + set->first_input : NULL;
	qfw_list_file_t *files = calloc(count + 1, sizeof(*files));
	if (files == NULL) {
		(void)qfw_fail_memory(set->err);
		return NULL;
	}
	for (size_t i = 0; i < count; i++) {
		files[i] = inputs[i].file;
	}
	const qfw_list_t *list =
		qfw_list_load(&policy->holder, set->form, set->items, files, count, set->err);
	free(files);
	if (list == NULL) {
		blame_file(set, inputs, count);
	}
	for (size_t i = 0; list != NULL && i < count; i++) {
		list = note_file(set, &inputs[i], list->entries[i]) ? list : NULL;
	}
	return list;
}

/*! Leaves `list` NULL if neither the option nor the one for its files is set. `portions` may be
 * NULL. */
static bool compile_option(gathering_t set, const char *file_option, const qfw_array_t *paths,
                           qfw_array_t *portions, const qfw_list_t **list)
{
	const qfw_settings_t *settings = &set.policy->settings;
	bool is_set = set.items->count + paths->count > 0;
	if (!add_files(&set, paths, (qfw_input_t){ .option = file_option }) ||
	    !add_references(&set, qfw_node_get(settings->written, set.used_by), &is_set)) {
		return false;
	}
	if (is_set && set.needs_entries && set.items->count == 0 &&
	    set.policy->inputs.count == set.first_input) {
		qfw_error_set(set.err, "its lists have no entries, so it would refuse everyone");
		return qfw_settings_blame(settings, set.used_by, set.err);
	}
	*list = is_set ? load(&set) : NULL;
	return !is_set ||
	       (*list != NULL && (portions == NULL || set.policy->is_outline ||
	                          qfw_portions_compile(set.policy, set.used_by, set.form,
	                                               set.first_input, portions, set.err)));
}

static bool compile_options(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	const struct {
		const char *name, *file_option;
		qfw_array_t *ranges, *paths;
		const qfw_map_t **set;
		qfw_array_t *portions;
	} options[] = {
		{ "exempt-sources", "exempt-sources-file", &settings->exempt_sources,
		  &settings->exempt_sources_file, &policy->exempt, &policy->exempt_portions },
		{ "ecs-sources", "ecs-sources-file", &settings->ecs_sources,
		  &settings->ecs_sources_file, &policy->ecs_sources, NULL },
		{ "deny-sources", "deny-sources-file", &settings->deny_sources,
		  &settings->deny_sources_file, &policy->deny, &policy->deny_portions },
		{ "allow-sources", "allow-sources-file", &settings->allow_sources,
		  &settings->allow_sources_file, &policy->allow, NULL },
	};
	const qfw_list_t *list = NULL;
	for (size_t i = 0; i < QFW_COUNT(options); i++) {
		gathering_t set =
			begin(policy, QFW_LIST_SET, options[i].name, options[i].ranges, err);
		set.needs_entries = options[i].set == &policy->allow;
		if (!compile_option(set, options[i].file_option, options[i].paths,
		                    options[i].portions, &list)) {
			return false;
		}
		*options[i].set = list != NULL ? list->set : NULL;
	}
	bool ok = compile_option(
		begin(policy, QFW_LIST_NAMES, "deny-names", &settings->deny_names, err),
		"deny-names-file", &settings->deny_names_file, &policy->name_portions, &list);
	policy->deny_names = ok && list != NULL ? &list->names : NULL;
	return ok;
}

/*! Adds the fewest networks that make up a range. */
static bool add_networks(qfw_array_t *subnets, qfw_range_t range, qfw_error_t *err)
{
	for (qfw_net_t net = { range.first, 0 };;
	     net.addr = qfw_addr_next(qfw_net_range(net).last)) {
		net.length = qfw_addr_common(net.addr, range.last);
		while (!qfw_addr_equal(qfw_net_range(net).first, net.addr) ||
		       qfw_addr_less(range.last, qfw_net_range(net).last)) {
			net.length++;
		}
		qfw_net_t *added = qfw_array_push(subnets, sizeof(net));
		if (added == NULL) {
			return qfw_fail_memory(err);
		}
		*added = net;
		if (qfw_addr_equal(qfw_net_range(net).last, range.last)) {
			return true;
		}
	}
}

/*! `key` is a member of `map`, which may be NULL. */
static bool add_subnets(qfw_policy_t *policy, const qfw_node_t *map, const char *key,
                        qfw_array_t *subnets, qfw_error_t *err)
{
	qfw_array_t items = { 0 };
	gathering_t set = begin(policy, QFW_LIST_RANGES, key, &items, err);
	bool has_any = false;
	bool ok = add_references(&set, map != NULL ? qfw_node_get(map, key) : NULL, &has_any);
	const qfw_list_t *list = ok && has_any ? load(&set) : NULL;
	qfw_array_clear(&items);
	if (list == NULL) {
		return ok && !has_any;
	}
	QFW_ARRAY_EACH(const qfw_range_t, range, &list->ranges) {
		ok = ok && add_networks(subnets, *range, err);
	}
	return ok;
}

bool qfw_sets_compile(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	const qfw_node_t *defence = qfw_node_get(settings->written, "defence");
	const qfw_node_t *views = qfw_node_get(settings->written, "views");
	bool ok = compile_options(policy, err) &&
	          add_subnets(policy, defence, "exclude-ranges", &settings->defence.exclude_ranges,
	                      err) &&
	          add_subnets(policy, defence, "include-ranges", &settings->defence.include_ranges,
	                      err);
	qfw_view_t *view = settings->views.items;
	QFW_NODE_EACH_ITEM(written, views) {
		ok = ok && add_subnets(policy, written, "subnets", &view++->subnets, err);
	}
	return ok;
}

const qfw_list_t *qfw_sets_find(void *policy, const char *reference, qfw_list_form_t form,
                                qfw_error_t *err)
{
	qfw_array_t items = { 0 };
	gathering_t set = begin(policy, form, "rules", &items, err);
	qfw_named_list_t *named = qfw_named_list_find(&set.policy->settings.lists, reference, err);
	if (named != NULL && named->for_rules[form == QFW_LIST_NAMES] == NULL &&
	    add_named(&set, named)) {
		named->for_rules[form == QFW_LIST_NAMES] = load(&set);
	}
	qfw_array_clear(&items);
	return named != NULL ? named->for_rules[form == QFW_LIST_NAMES] : NULL;
}

bool qfw_sets_finish(qfw_policy_t *policy, qfw_error_t *err)
{
	QFW_ARRAY_EACH(const qfw_named_list_t, list, &policy->settings.lists) {
		qfw_error_t text;
		qfw_error_set(&text,
		              "lists: nothing uses @%s, so it is neither read nor downloaded",
		              list->name);
		(void)qfw_node_blame(list->written, &text);
		if (!list->is_used && !qfw_policy_remark(policy, LOG_WARNING, text.text, err)) {
			return false;
		}
	}
	return true;
}
