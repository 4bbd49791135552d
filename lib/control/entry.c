// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/entry.h"

#include "lib/control/snapshot.h"
#include "lib/list/list.h"

typedef bool matches_f(const qfw_node_t *item, size_t index, const void *sought);

static json_t *find(const qfw_policy_t *policy, const char *option, matches_f *matches,
                    const void *sought)
{
	const qfw_node_t *item = qfw_node_get(policy->settings.written, option);
	bool is_list = item != NULL && item->kind == QFW_NODE_LIST;
	item = is_list ? item->first : item;
	for (size_t index = 0; item != NULL && item->kind != QFW_NODE_NULL;
	     item = is_list ? item->next : NULL, index++) {
		if (!matches(item, index, sought)) {
			continue;
		}
		json_t *entry = json_pack("{ss sI}", "option", option, "index", (json_int_t)index);
		qfw_json_set_text(entry, "text", item->text);
		if (item->file != NULL) {
			qfw_json_set_text(entry, "file", item->file);
			json_object_set_new(entry, "line", json_integer(item->line));
		}
		return entry;
	}
	return NULL;
}

static bool has_index(QFW_UNUSED const qfw_node_t *item, size_t index, const void *sought)
{
	return index == *(const size_t *)sought;
}

static bool is_country(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	return qfw_country_from_letters(item->text, strlen(item->text)) ==
	       *(const qfw_country_t *)sought;
}

static bool is_qtype(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	uint16_t qtype;
	qfw_error_t ignored;
	return qfw_qtype_parse(item->text, &qtype, &ignored) && qtype == *(const uint16_t *)sought;
}

static bool has_address(const qfw_node_t *item, QFW_UNUSED size_t index, const void *sought)
{
	qfw_range_t range;
	qfw_error_t ignored;
	return qfw_range_parse(item->text, strlen(item->text), &range, &ignored) &&
	       qfw_range_has(range, *(const qfw_addr_t *)sought);
}

json_t *qfw_entry_at(const qfw_policy_t *policy, const char *option, size_t index)
{
	return find(policy, option, has_index, &index);
}

json_t *qfw_entry_of_country(const qfw_policy_t *policy, const char *option, qfw_country_t country)
{
	return find(policy, option, is_country, &country);
}

json_t *qfw_entry_of_qtype(const qfw_policy_t *policy, const char *option, uint16_t qtype)
{
	return find(policy, option, is_qtype, &qtype);
}

json_t *qfw_entry_of_address(const qfw_policy_t *policy, const char *option,
                             const char *file_option, qfw_addr_t addr)
{
	json_t *entry = find(policy, option, has_address, &addr);
	if (entry != NULL || file_option == NULL) {
		return entry;
	}
	json_t *files = json_array();
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		if (strcmp(input->option, file_option) == 0) {
			json_array_append_new(
				files, json_pack("{so so}", "path", qfw_json_string(input->path),
			                         "digest", qfw_digest_json(input->stamp.digest)));
		}
	}
	return json_pack("{ss ss so}", "option", file_option, "address", qfw_addr_text(addr).text,
	                 "files", files);
}

static bool search_file(json_t *entry, const json_t *known, qfw_addr_t addr)
{
	const char *path = qfw_json_text(known, "path");
	qfw_file_t file;
	qfw_error_t err;
	qfw_list_sink_t sink = { .sought = &addr };
	bool ok = qfw_file_read(&file, path, QFW_LIST_MAX_MIB, &err);
	json_t *digest = qfw_digest_json(file.stamp.digest);
	if (ok && !json_equal(digest, json_object_get(known, "digest"))) {
		ok = qfw_fail(&err, "%s has changed since it was loaded", path);
	}
	ok = ok && (qfw_list_read(&file, &sink, &err) || sink.has_found);
	json_decref(digest);
	qfw_file_clear(&file);
	if (!ok) {
		qfw_json_set_text(entry, "note", err.text);
	} else if (sink.has_found) {
		json_object_del(entry, "note");
		qfw_json_set_text(entry, "text", qfw_range_text(sink.found).text);
		qfw_json_set_text(entry, "file", path);
		json_object_set_new(entry, "line", json_integer((json_int_t)sink.line));
	}
	return ok && sink.has_found;
}

void qfw_entry_search(json_t *entry)
{
	const char *text = qfw_json_text(entry, "address");
	const json_t *files = json_object_get(entry, "files");
	qfw_addr_t addr;
	if (!qfw_addr_parse(text, strlen(text), &addr)) {
		return;
	}
	for (size_t i = 0;
	     i < json_array_size(files) && !search_file(entry, json_array_get(files, i), addr);) {
		i++;
	}
	json_object_del(entry, "address");
	json_object_del(entry, "files");
}
