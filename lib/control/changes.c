// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/changes.h"

#define LONGEST_LIST 16
#define FIRST_DIFFERENCES 5

json_t *qfw_audit_state(const qfw_policy_t *policy)
{
	return qfw_snapshot(policy, false, LONGEST_LIST);
}

static bool note_range(qfw_range_t range, const uint32_t *is_in, void *ctx)
{
	bool added = is_in[1];
	if (is_in[0] == is_in[1]) {
		return true;
	}
	json_t *list = json_object_get(ctx, added ? "added" : "removed");
	if (json_array_size(list) < FIRST_DIFFERENCES) {
		json_array_append_new(list, json_string(qfw_range_text(range).text));
	}
	return json_array_size(json_object_get(ctx, "added")) +
	               json_array_size(json_object_get(ctx, "removed")) <
	       (size_t)FIRST_DIFFERENCES * 2;
}

static const qfw_node_t *first_item(const qfw_policy_t *policy, const char *key)
{
	const qfw_node_t *member = qfw_node_get(policy->settings.written, key);
	return member != NULL && member->kind == QFW_NODE_LIST ? member->first : NULL;
}

/*! Lists the first of some items that others lack. */
static void note_items(json_t *list, const qfw_node_t *items, const qfw_node_t *others)
{
	qfw_arena_t arena = { 0 };
	qfw_dict_t known = { 0 };
	for (; others != NULL; others = others->next) {
		qfw_digest_t digest = qfw_node_digest(others);
		uint32_t *value = qfw_dict_put(&known, &arena, &digest, sizeof(digest));
		if (value != NULL) {
			*value = 0;
		}
	}
	for (; items != NULL && json_array_size(list) < FIRST_DIFFERENCES; items = items->next) {
		qfw_digest_t digest = qfw_node_digest(items);
		if (qfw_dict_get(&known, &digest, sizeof(digest)) == QFW_DICT_NONE) {
			json_array_append_new(list, qfw_node_json(items));
		}
	}
	qfw_arena_clear(&arena);
}

/*! Returns the set of addresses to which an option's files add, or NULL. */
static const qfw_map_t *set_of_files(const qfw_policy_t *policy, const qfw_field_t *option)
{
	switch (option->offset) {
	case offsetof(qfw_settings_t, deny_sources_file):
		return policy->deny;
	case offsetof(qfw_settings_t, allow_sources_file):
		return policy->allow;
	case offsetof(qfw_settings_t, exempt_sources_file):
		return policy->exempt;
	case offsetof(qfw_settings_t, ecs_sources_file):
		return policy->ecs_sources;
	default:
		return NULL;
	}
}

static void add_differences(json_t *change, const qfw_field_t *option, const qfw_policy_t *old,
                            const qfw_policy_t *new)
{
	bool is_long = option->type->list && (json_is_object(json_object_get(change, "before")) ||
	                                      json_is_object(json_object_get(change, "after")));
	const qfw_map_t *from = set_of_files(old, option);
	const qfw_map_t *to = set_of_files(new, option);
	bool is_files = from != NULL && to != NULL;
	if (!is_long && !is_files) {
		return;
	}
	json_object_set_new(change, "added", json_array());
	json_object_set_new(change, "removed", json_array());
	if (is_files) {
		(void)qfw_map_walk((const qfw_map_t *[]){ from, to }, 2, note_range, change);
	} else {
		note_items(json_object_get(change, "added"), first_item(new, option->name),
		           first_item(old, option->name));
		note_items(json_object_get(change, "removed"), first_item(old, option->name),
		           first_item(new, option->name));
	}
}

static bool lists_file(const json_t *value, const qfw_input_t *input)
{
	value = input->list != NULL ?
	                json_object_get(json_object_get(value, input->list), "files") :
	                value;
	json_t *digest = qfw_digest_json(input->stamp.digest);
	bool found = json_equal(json_object_get(value, "digest"), digest);
	for (size_t i = 0; i < json_array_size(value); i++) {
		found |= json_equal(json_object_get(json_array_get(value, i), "digest"), digest);
	}
	json_decref(digest);
	return found;
}

/*! Returns the file with new contents that an option names, else the policy file if it is set
 * there. */
static const struct stat *changed_file(const qfw_policy_t *policy, const char *key,
                                       const json_t *before)
{
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (strcmp(input->option, key) == 0 && !lists_file(before, input)) {
			return &input->stamp.stat;
		}
	}
	const qfw_node_t *member = qfw_node_get(policy->settings.written, key);
	return member != NULL && member->file != NULL ? &policy->settings.policy_file_stat : NULL;
}

json_t *qfw_changes(const json_t *before, const json_t *after, const qfw_policy_t *old,
                    const qfw_policy_t *new)
{
	json_t *changes = json_array();
	for (const qfw_field_t *option = qfw_options; option->name != NULL; option++) {
		json_t *was = json_object_get(before, option->name);
		json_t *is = json_object_get(after, option->name);
		if (was == is || json_equal(was, is)) {
			continue;
		}
		json_t *change =
			json_pack("{ss sO? sO?}", "key", option->name, "before", was, "after", is);
		if (old != NULL) {
			add_differences(change, option, old, new);
		}
		const struct stat *file = changed_file(new, option->name, was);
		const qfw_node_t *gone = old != NULL && is == NULL ?
		                                 qfw_node_get(old->settings.written, option->name) :
		                                 NULL;
		if (gone != NULL && gone->file != NULL && new->settings.policy_file != NULL) {
			file = &new->settings.policy_file_stat;
		}
		if (file != NULL) {
			json_object_set_new(change, "owner_uid", json_integer(file->st_uid));
		}
		json_array_append_new(changes, change);
	}
	return changes;
}
