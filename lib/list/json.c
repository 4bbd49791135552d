// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/json.h"

#include <errno.h>

/*! Counts the strings and keys that come before one. Jansson keeps the order of members. */
static bool count_until(json_t *value, const char *sought, size_t *count)
{
	if (json_is_string(value)) {
		bool is_it = json_string_value(value) == sought;
		*count += !is_it;
		return is_it;
	}
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (count_until(json_array_get(value, i), sought, count)) {
			return true;
		}
	}
	const char *key;
	json_t *member;
	json_object_foreach(value, key, member)
	{
		*count += key != sought;
		if (key == sought || count_until(member, sought, count)) {
			return true;
		}
	}
	return false;
}

/*! Parsed values have no position, and the same text may stand in many places. */
static const char *find_string(const char *text, json_t *value, const char *sought)
{
	size_t count = 0;
	if (sought == NULL || !count_until(value, sought, &count)) {
		return text;
	}
	const char *at = strchrnul(text, '"');
	for (; count > 0 && *at != '\0'; count--) {
		for (at++; *at != '"' && *at != '\0'; at++) {
			at += at[0] == '\\' && at[1] != '\0';
		}
		at = strchrnul(at + (*at != '\0'), '"');
	}
	return at;
}

static bool read_next(qfw_json_list_t *list)
{
	qfw_list_reading_t *reading = list->reading;
	size_t left = (size_t)(reading->file->data + reading->file->size - reading->at);
	size_t size = QFW_MIN(left, (size_t)QFW_LIST_JSON_MAX_MIB << 20);
	json_error_t error;
	errno = 0;
	json_t *value = qfw_json_load(reading->at, size,
	                              JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &error);
	size_t used = (size_t)QFW_MAX(error.position, 1);
	// Jansson has no error of its own for that, or blames the syntax.
	if (value == NULL && errno == ENOMEM) {
		return qfw_fail_memory(reading->err);
	}
	if (value == NULL && size < left && used == size) {
		return qfw_fail(reading->err, "a JSON value larger than the limit of %d MiB",
		                QFW_LIST_JSON_MAX_MIB);
	}
	if (value == NULL) {
		reading->at += used - 1;
		return qfw_fail(reading->err, "not valid JSON (%s)", error.text);
	}
	bool ok = qfw_json_list_walk(list, value);
	reading->at = ok ? reading->at + used : find_string(reading->at, value, list->culprit);
	json_decref(value);
	return ok;
}

static bool check_members(const qfw_json_list_t *list)
{
	qfw_list_reading_t *reading = list->reading;
	reading->at = NULL;
	for (size_t i = 0; i < qfw_pick_count(&reading->pick); i++) {
		if (!reading->pick.selectors[i].is_seen) {
			return qfw_selector_fail_missing(&reading->pick.selectors[i], "member",
			                                 &list->labels, reading->err);
		}
	}
	return true;
}

bool qfw_list_read_json(qfw_list_reading_t *reading)
{
	qfw_json_list_t list = { .reading = reading, .keys = json_object() };
	bool ok = list.keys != NULL || qfw_fail_memory(reading->err);
	reading->at = reading->file->data;
	while (ok && *(reading->at += strspn(reading->at, " \t\n")) != '\0') {
		ok = read_next(&list);
	}
	json_decref(list.keys);
	return ok && check_members(&list);
}
