// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>

#include "lib/base/json.h"
#include "lib/input/decode.h"
#include "lib/list/formats.h"
#include "lib/list/leftover.h"

static const char *const network_keys[] = {
	"cidr",                      // Spamhaus
	"ip_prefix",  "ipv6_prefix", // AWS
	"ipv4Prefix", "ipv6Prefix",  // Google
	NULL,
};
static const char *const array_keys[] = { "prefixes", "ipv6_prefixes", NULL };

typedef struct {
	const qfw_file_t *file;
	size_t offset; /*!< Of the value being read, or of what is wrong in it. */
	qfw_list_sink_t *sink;
	qfw_error_t *err;
} reader_t;

/*! Parsed values have no position, so a wrong one is found again by its text. */
static void point_at(reader_t *reader, const char *text)
{
	const char *data = reader->file->data;
	size_t length = strnlen(text, INET6_ADDRSTRLEN);
	const char *found = data + reader->offset;
	while ((found = strchr(found, '"')) != NULL) {
		found++;
		if (strncmp(found, text, length) == 0 &&
		    (found[length] == '"' || text[length] != '\0')) {
			reader->offset = (size_t)(found - data);
			return;
		}
	}
}

static bool read_text(reader_t *reader, const json_t *value, qfw_list_entry_t *entry)
{
	const char *text = json_string_value(value);
	if (text == NULL) {
		return qfw_fail(reader->err, "a network must be a string");
	}
	if (!qfw_list_entry_parse(qfw_slice_trimmed(text, strlen(text)), entry, reader->err) ||
	    !qfw_list_sink_add(reader->sink, entry->range, reader->err)) {
		point_at(reader, text);
		return false;
	}
	return true;
}

static bool is_among(const char *key, const char *const *keys)
{
	while (*keys != NULL && strcmp(*keys, key) != 0) {
		keys++;
	}
	return *keys != NULL;
}

static bool is_data(const qfw_list_entry_t *entry, const char *text)
{
	return qfw_leftover_is_data(entry, qfw_slice_trimmed(text, strlen(text)),
	                            QFW_LEFTOVER_PROSE);
}

/*! An array never just repeats the entry: it may hold exceptions. Jansson limits the depth. */
static bool holds_data(const qfw_list_entry_t *entry, json_t *value)
{
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (holds_data(NULL, json_array_get(value, i))) {
			return true;
		}
	}
	const char *key;
	json_t *member;
	json_object_foreach(value, key, member)
	{
		if (is_data(NULL, key) || holds_data(entry, member)) {
			return true;
		}
	}
	return json_is_string(value) ?
	               is_data(entry, json_string_value(value)) :
	               json_is_integer(value) &&
	                       qfw_leftover_is_extent(entry, (uint64_t)json_integer_value(value));
}

/*! Addresses under an unknown key could as well be exceptions, so they are not simply added. */
static bool check_rest(reader_t *reader, json_t *object, const qfw_list_entry_t *entry,
                       bool has_arrays)
{
	const char *key;
	json_t *member;
	json_object_foreach(object, key, member)
	{
		if (is_among(key, network_keys) || (has_arrays && is_among(key, array_keys)) ||
		    !(is_data(NULL, key) || holds_data(entry, member))) {
			continue;
		}
		point_at(reader, key);
		return qfw_fail(reader->err,
		                QFW_VALUE
		                " could be more of the list, or a remark to skip; write each "
		                "network whole in 'prefixes' or 'cidr', or remove the member",
		                key);
	}
	return true;
}

static bool is_metadata(const json_t *value)
{
	const char *type = json_string_value(json_object_get(value, "type"));
	return type != NULL && strcmp(type, "metadata") == 0;
}

/*! `has_arrays` is for an object whose arrays of networks have been read. */
static bool read_entry(reader_t *reader, json_t *value, bool has_arrays)
{
	qfw_list_entry_t entry;
	if (json_is_string(value)) {
		return read_text(reader, value, &entry);
	}
	bool found = false;
	for (const char *const *key = network_keys; *key != NULL; key++) {
		const json_t *network = json_object_get(value, *key);
		if (network != NULL && !read_text(reader, network, &entry)) {
			return false;
		}
		found |= network != NULL;
	}
	if (!found && !has_arrays && !is_metadata(value)) {
		return qfw_fail(reader->err,
		                "JSON with no 'prefixes', 'cidr', 'ip_prefix' or other "
		                "known key for a network");
	}
	return check_rest(reader, value, found ? &entry : NULL, has_arrays);
}

static bool read_array(reader_t *reader, const char *name, const json_t *array)
{
	if (!json_is_array(array)) {
		return qfw_fail(reader->err, "'%s' must be an array", name);
	}
	for (size_t i = 0; i < json_array_size(array); i++) {
		if (!read_entry(reader, json_array_get(array, i), false)) {
			return qfw_fail_at(reader->err, "%s[%zu]", name, i);
		}
	}
	return true;
}

static bool read_value(reader_t *reader, json_t *value)
{
	if (json_is_array(value)) {
		return read_array(reader, "", value);
	}
	bool has_arrays = false;
	for (const char *const *key = array_keys; *key != NULL; key++) {
		const json_t *array = json_object_get(value, *key);
		if (array != NULL && !read_array(reader, *key, array)) {
			return false;
		}
		has_arrays |= array != NULL;
	}
	return read_entry(reader, value, has_arrays);
}

static bool read_next(reader_t *reader)
{
	size_t left = reader->file->size - reader->offset;
	size_t size = QFW_MIN(left, (size_t)QFW_LIST_JSON_MAX_MIB << 20);
	json_error_t error;
	errno = 0;
	json_t *value = qfw_json_load(reader->file->data + reader->offset, size,
	                              JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &error);
	size_t end = reader->offset + (size_t)QFW_MAX(error.position, 1);
	// Jansson has no error of its own for that, or blames the syntax.
	if (value == NULL && errno == ENOMEM) {
		return qfw_fail_memory(reader->err);
	}
	if (value == NULL && size < left && end == reader->offset + size) {
		return qfw_fail(reader->err, "a JSON value larger than the limit of %d MiB",
		                QFW_LIST_JSON_MAX_MIB);
	}
	if (value == NULL) {
		reader->offset = end - 1;
		return qfw_fail(reader->err, "not valid JSON (%s)", error.text);
	}
	bool ok = read_value(reader, value);
	json_decref(value);
	reader->offset = ok ? end : reader->offset;
	return ok;
}

bool qfw_list_read_json(const qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err)
{
	reader_t reader = { .file = file, .sink = sink, .err = err };
	while ((reader.offset += strspn(file->data + reader.offset, " \t\n")) < file->size) {
		if (!read_next(&reader)) {
			sink->line = qfw_file_line(file, reader.offset);
			return qfw_fail_at(err, "%s:%zu", file->path, sink->line);
		}
	}
	return true;
}
