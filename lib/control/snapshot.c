// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/snapshot.h"

#include <inttypes.h>

#include "lib/base/text.h"

json_t *qfw_node_json(const qfw_node_t *node)
{
	if (node->key != NULL && qfw_name_equal(node->key, QFW_SECRET_KEY)) {
		return json_string("(hidden)");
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

qfw_digest_t qfw_node_digest(const qfw_node_t *node)
{
	qfw_digest_t digest = qfw_digest_of(node->text != NULL ? node->text : "");
	QFW_NODE_EACH(child, node) {
		qfw_digest_t parts[] = { qfw_digest_of(child->key != NULL ? child->key : ""),
			                 qfw_node_digest(child) };
		digest = qfw_digest_add(digest, parts, sizeof(parts));
	}
	return digest;
}

json_t *qfw_digest_json(qfw_digest_t digest)
{
	return json_sprintf("%016" PRIx64, (uint64_t)digest.low64);
}

static json_t *files_json(const qfw_policy_t *policy, const qfw_field_t *option)
{
	json_t *files = NULL;
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (strcmp(input->option, option->name) != 0) {
			continue;
		}
		json_t *file = json_pack("{so sI so}", "path", qfw_json_string(input->path),
		                         "bytes", (json_int_t)input->stamp.stat.st_size, "digest",
		                         qfw_digest_json(input->stamp.digest));
		if (!option->type->list) {
			return file;
		}
		json_object_set_new(file, "entries", json_integer((json_int_t)input->entries));
		files = files != NULL ? files : json_array();
		json_array_append_new(files, file);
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
	json_t *files = files_json(policy, option);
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
		json_t *value = member != NULL || defaults ?
		                        option_json(policy, option, member, longest) :
		                        NULL;
		if (value != NULL) {
			json_object_set_new(snapshot, option->name, value);
		}
	}
	return snapshot;
}
