// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/snapshot.h"

#include <inttypes.h>

#include "lib/base/text.h"
#include "lib/policy/inputs.h"

/*! A URL can hold a password before its host, or a licence key after its path. */
static json_t *url_json(const char *url)
{
	const char *host = strstr(url, "://") + strlen("://");
	const char *at_sign = memrchr(host, '@', strcspn(host, "/?#"));
	const char *shown = at_sign != NULL ? at_sign + 1 : host;
	int length = (int)strcspn(shown, "?#");
	qfw_error_t text;
	qfw_error_set(&text, "%.*s%s%.*s%s", (int)(host - url), url,
	              at_sign != NULL ? "(hidden)@" : "", length, shown,
	              shown[length] != '\0' ? "?(hidden)" : "");
	return qfw_json_string(text.text);
}

json_t *qfw_node_json(const qfw_node_t *node)
{
	if (node->key != NULL && qfw_name_equal(node->key, QFW_SECRET_KEY)) {
		return json_string("(hidden)");
	}
	if (node->key != NULL && node->text != NULL && strcasestr(node->key, "url") != NULL &&
	    qfw_text_is_url(node->text)) {
		return url_json(node->text);
	}
	if (node->kind == QFW_NODE_TEXT || node->kind == QFW_NODE_NULL) {
		return node->text != NULL ? qfw_json_string(node->text) : json_array();
	}
	json_t *value = node->kind == QFW_NODE_MAP ? json_object() : json_array();
	QFW_NODE_EACH(child, node) {
		if (node->kind == QFW_NODE_MAP) {
			json_object_set_new(value, child->key, qfw_node_json(child));
		} else {
			json_array_append_new(value, qfw_node_json(child));
		}
	}
	return value;
}

json_t *qfw_digest_json(qfw_digest_t digest)
{
	return json_sprintf("%016" PRIx64, (uint64_t)digest.low64);
}

json_t *qfw_input_json(const qfw_input_t *input)
{
	json_t *file = json_pack("{so sI so}", "path", qfw_json_string(input->file.path), "bytes",
	                         (json_int_t)input->stamp.stat.st_size, "digest",
	                         qfw_digest_json(input->stamp.digest));
	if (input->used_by != NULL) {
		json_object_set_new(file, "entries", json_integer((json_int_t)input->entries));
	}
	return file;
}

/*! The files of an option, or of one of `lists`. A database is not in an array. */
static json_t *files_json(const qfw_policy_t *policy, const char *option, const char *list)
{
	json_t *files = NULL;
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (strcmp(input->option, option) != 0 || input->list != list ||
		    qfw_input_is_repeat(policy, input)) {
			continue;
		}
		if (input->used_by == NULL) {
			return qfw_input_json(input);
		}
		files = files != NULL ? files : json_array();
		json_array_append_new(files, qfw_input_json(input));
	}
	return files;
}

/*! Returns NULL for an empty list, which is the same as none. */
static json_t *list_json(const qfw_node_t *member, size_t longest)
{
	if (member->kind != QFW_NODE_LIST) {
		return member->kind != QFW_NODE_NULL ? json_pack("[o]", qfw_node_json(member)) :
		                                       NULL;
	}
	size_t count = 0;
	QFW_NODE_EACH(item, member) {
		count++;
	}
	if (count <= longest) {
		return count > 0 ? qfw_node_json(member) : NULL;
	}
	return json_pack("{sI so}", "entries", (json_int_t)count, "digest",
	                 qfw_digest_json(qfw_node_digest(member)));
}

static json_t *named_lists_json(const qfw_policy_t *policy, size_t longest)
{
	json_t *all = json_object();
	QFW_ARRAY_EACH(const qfw_named_list_t, list, &policy->settings.lists) {
		const qfw_node_t *url =
			list->url != NULL ? qfw_node_get(list->written, "url") : NULL;
		json_object_set_new(
			all, list->name,
			json_pack("{so* so* so* so* so*}", "entries",
		                  list->entries != NULL ? list_json(list->entries, longest) : NULL,
		                  "url", url != NULL ? qfw_node_json(url) : NULL, "column",
		                  list->part.column != NULL ? qfw_node_json(list->part.column) :
		                                              NULL,
		                  "where",
		                  list->part.where != NULL ? qfw_node_json(list->part.where) : NULL,
		                  "files", files_json(policy, "lists", list->name)));
	}
	return all;
}

static json_t *option_json(const qfw_policy_t *policy, const qfw_field_t *option,
                           const qfw_node_t *member, size_t longest)
{
	const void *value = (const char *)&policy->settings + option->offset;
	if (option->type == &qfw_type_number) {
		return json_integer(*(const uint32_t *)value);
	}
	if (option->type == &qfw_type_switch) {
		return json_boolean(*(const bool *)value);
	}
	if (option->type == &qfw_type_choice) {
		return json_string(
			knot_lookup_by_id(option->choices, (int)*(const unsigned *)value)->name);
	}
	if (option->type == &qfw_type_lists) {
		return member != NULL ? named_lists_json(policy, longest) : NULL;
	}
	json_t *files = files_json(policy, option->name, NULL);
	if (files != NULL || member == NULL) {
		return files;
	}
	return option->type->list ? list_json(member, longest) : qfw_node_json(member);
}

json_t *qfw_snapshot(const qfw_policy_t *policy, bool defaults, size_t longest)
{
	json_t *snapshot = json_object();
	for (const qfw_field_t *option = qfw_options; option->name != NULL; option++) {
		const qfw_node_t *member = qfw_node_get(policy->settings.written, option->name);
		// A database with a URL has a file even if its own option is not set.
		json_t *value = member != NULL || defaults || option->type == &qfw_type_path ?
		                        option_json(policy, option, member, longest) :
		                        NULL;
		if (value != NULL) {
			json_object_set_new(snapshot, option->name, value);
		}
	}
	return snapshot;
}
