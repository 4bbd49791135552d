// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>

#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/input/decode.h"
#include "lib/list/formats.h"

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

static bool read_text(reader_t *reader, const json_t *value)
{
	const char *text = json_string_value(value);
	if (text == NULL) {
		return qfw_fail(reader->err, "a network must be a string");
	}
	const char *start = text;
	size_t length = strlen(text);
	qfw_text_trim(&start, &length);
	qfw_range_t range;
	if (!qfw_range_parse(start, length, &range, reader->err) ||
	    !qfw_list_sink_add(reader->sink, range, reader->err)) {
		point_at(reader, text);
		return false;
	}
	return true;
}

static bool is_metadata(const json_t *value)
{
	const char *type = json_string_value(json_object_get(value, "type"));
	return type != NULL && strcmp(type, "metadata") == 0;
}

static bool read_entry(reader_t *reader, const json_t *entry)
{
	static const char *const keys[] = {
		"cidr",                      // Spamhaus
		"ip_prefix",  "ipv6_prefix", // AWS
		"ipv4Prefix", "ipv6Prefix",  // Google
	};
	if (json_is_string(entry)) {
		return read_text(reader, entry);
	}
	bool found = false;
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		const json_t *value = json_object_get(entry, keys[i]);
		if (value != NULL && !read_text(reader, value)) {
			return false;
		}
		found |= value != NULL;
	}
	return found || is_metadata(entry) ||
	       qfw_fail(reader->err, "JSON with no 'prefixes', 'cidr', 'ip_prefix' or other "
	                             "known key for a network");
}

static bool read_array(reader_t *reader, const char *name, const json_t *array)
{
	if (!json_is_array(array)) {
		return qfw_fail(reader->err, "'%s' must be an array", name);
	}
	for (size_t i = 0; i < json_array_size(array); i++) {
		if (!read_entry(reader, json_array_get(array, i))) {
			return qfw_fail_at(reader->err, "%s[%zu]", name, i);
		}
	}
	return true;
}

static bool read_value(reader_t *reader, const json_t *value)
{
	static const char *const arrays[] = { "prefixes", "ipv6_prefixes" };
	if (json_is_array(value)) {
		return read_array(reader, "", value);
	}
	bool known = is_metadata(value);
	for (size_t i = 0; i < QFW_COUNT(arrays); i++) {
		const json_t *array = json_object_get(value, arrays[i]);
		if (array != NULL && !read_array(reader, arrays[i], array)) {
			return false;
		}
		known |= array != NULL;
	}
	return (known && json_object_get(value, "cidr") == NULL) || read_entry(reader, value);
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
