// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/recent.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/json.h"
#include "lib/base/macros.h"

/*! Twice what Knot writes. */
#define MOST_TEXT 1024

static void forget(struct qfw_kept *kept)
{
	free(kept->policy);
	free(kept->message);
}

void qfw_recent_add(qfw_recent_t *recent, const qfw_line_t *line)
{
	struct qfw_kept *kept = recent->kept;
	recent->seen++;
	if (recent->count == QFW_RECENT_SIZE) {
		if (line->time < kept[0].time) {
			return;
		}
		forget(&kept[0]);
		memmove(kept, kept + 1, --recent->count * sizeof(*kept));
	}
	struct qfw_kept fresh = { line->time, strndup(line->policy, MOST_TEXT),
		                  strndup(line->message, MOST_TEXT) };
	if (fresh.policy == NULL || fresh.message == NULL) {
		forget(&fresh);
		return;
	}
	size_t place = recent->count++;
	for (; place > 0 && kept[place - 1].time > fresh.time; place--) {
		kept[place] = kept[place - 1];
	}
	kept[place] = fresh;
}

/*! Returns the key that a message starts with, unless free text starts there. */
static const char *plain_key(const char *message)
{
	static const char *const keys[] = {
		"event",  "who",   "user",       "uid",    "owner", "key",    "zone",
		"target", "block", "mitigation", "client", "ports", "suffix",
	};
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		size_t length = strlen(keys[i]);
		if (strncmp(message, keys[i], length) == 0 && message[length] == '=') {
			return keys[i];
		}
	}
	return NULL;
}

static json_t *entry_json(const struct qfw_kept *kept)
{
	json_t *entry = json_pack("{s:o?, s:o}", "time",
	                          kept->time != QFW_NO_TIME ? qfw_json_time(kept->time) : NULL,
	                          "policy", qfw_json_string(kept->policy));
	char copy[MOST_TEXT + 1];
	char *rest = memcpy(copy, kept->message, strlen(kept->message) + 1);
	for (const char *key;
	     (key = plain_key(rest)) != NULL && json_object_get(entry, key) == NULL;) {
		qfw_json_set_text(entry, key, qfw_line_field(&rest));
	}
	qfw_json_set_text(entry, "detail", rest);
	return entry;
}

json_t *qfw_recent_json(const qfw_recent_t *recent, size_t limit)
{
	json_t *entries = json_array();
	for (size_t i = recent->count - QFW_MIN(limit, recent->count); i < recent->count; i++) {
		json_array_append_new(entries, entry_json(&recent->kept[i]));
	}
	json_int_t left_out = (json_int_t)(recent->seen - json_array_size(entries));
	return json_pack("{s:o, s:I}", "entries", entries, "left_out", left_out);
}

void qfw_recent_clear(qfw_recent_t *recent)
{
	while (recent->count > 0) {
		forget(&recent->kept[--recent->count]);
	}
}
