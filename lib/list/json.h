// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the readers of JSON lists share: json.c has the text, json_walk.c and json_record.c the
 * values. */

#pragma once

#include "lib/base/json.h"
#include "lib/list/reading.h"

typedef struct {
	qfw_list_reading_t *reading;
	const char *culprit; /*!< The very string or key at which the reading has ended. */
	bool has_path;       /*!< The error names the array that it is in. */
	bool is_list;        /*!< The value has a shape that makes it a list, even an empty one. */
	json_t *keys;        /*!< True for those that have had entries, false for other text. */
	qfw_labels_t labels;
	qfw_labels_t source; /*!< The key that names have come from, if `column` gives none. */
} qfw_json_list_t;

/*! Reads one value of the file. */
bool qfw_json_list_walk(qfw_json_list_t *list, json_t *value);

/*! Adds the entry in a string. `key` is blamed for a value of another type. */
bool qfw_json_list_add(qfw_json_list_t *list, const char *key, const json_t *value);

/*! Tells if a text is meant as an entry, and if a value has such a text anywhere in it. */
bool qfw_json_list_is_entry(const qfw_json_list_t *list, const char *text);
bool qfw_json_list_holds(const qfw_json_list_t *list, const qfw_list_entry_t *entry, json_t *value);

/*! The arrays of AWS and Google, which hold nothing but networks. */
static inline bool qfw_json_list_is_prefixes(const char *key, const json_t *value)
{
	return json_is_array(value) &&
	       (strcmp(key, "prefixes") == 0 || strcmp(key, "ipv6_prefixes") == 0);
}

/*! Reads an object that describes one network. Its arrays of prefixes are left to the caller. */
qfw_line_result_t qfw_json_list_record(qfw_json_list_t *list, json_t *object);

/*! Reads the two members of `column` as one entry, if their names say that they are. */
qfw_line_result_t qfw_json_list_pair(qfw_json_list_t *list, json_t *object);
