// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/reply.h"

#define ESCAPED_NUL "\\u0000"

/*! Anyone who may make a pod can put a NUL in it, which Jansson would turn the whole page down for.
 */
static json_t *parse(char *text, size_t size, qfw_error_t *err)
{
	size_t length = strlen(ESCAPED_NUL);
	for (size_t i = 0; i + length <= size; i += text[i] == '\\' ? 2 : 1) {
		if (text[i] == '\\' && memcmp(text + i, ESCAPED_NUL, length) == 0) {
			text[i + length - 1] = '1';
		}
	}
	json_error_t error = { 0 };
	json_t *value = qfw_json_load(text, size, JSON_DECODE_INT_AS_REAL, &error);
	if (value == NULL) {
		qfw_error_set(err, "the reply is not JSON (%s)", error.text);
	}
	return value;
}

static bool copy_member(const json_t *object, const char *key, char *out, size_t size,
                        qfw_error_t *err)
{
	const char *text = qfw_json_text(json_object_get(object, "metadata"), key);
	return (size_t)snprintf(out, size, "%s", text) < size ||
	       qfw_fail(err, "the reply's %s is too long", key);
}

static bool read_version(qfw_position_t *position, const json_t *object, qfw_error_t *err)
{
	return copy_member(object, "resourceVersion", position->version, sizeof(position->version),
	                   err) &&
	       (position->version[0] != '\0' || qfw_fail(err, "the reply has no resourceVersion"));
}

bool qfw_reply_read_page(qfw_cluster_t *cluster, qfw_position_t *position, char *text, size_t size,
                         qfw_error_t *err)
{
	json_t *page = parse(text, size, err);
	const json_t *items = json_object_get(page, "items");
	// Another service's JSON must not pass for a cluster without pods.
	bool is_list = strcmp(qfw_json_text(page, "kind"), "PodList") == 0 &&
	               (json_is_array(items) || json_is_null(items));
	bool ok = page != NULL && (is_list || qfw_fail(err, "the reply is not a list of pods")) &&
	          read_version(position, page, err) &&
	          copy_member(page, "continue", position->next_page, sizeof(position->next_page),
	                      err);
	for (size_t i = 0; ok && i < json_array_size(items); i++) {
		ok = qfw_cluster_update(cluster, json_array_get(items, i), false, err) ||
		     qfw_fail_at(err, "items[%zu]", i);
	}
	json_decref(page);
	return ok;
}

static bool apply_event(qfw_cluster_t *cluster, qfw_position_t *position, const json_t *event,
                        qfw_error_t *err)
{
	const char *type = qfw_json_text(event, "type");
	const json_t *object = json_object_get(event, "object");
	bool is_deleted = strcmp(type, "DELETED") == 0;
	if (is_deleted || strcmp(type, "ADDED") == 0 || strcmp(type, "MODIFIED") == 0) {
		return read_version(position, object, err) &&
		       qfw_cluster_update(cluster, object, is_deleted, err);
	}
	if (strcmp(type, "BOOKMARK") == 0) {
		return read_version(position, object, err);
	}
	if (strcmp(type, "ERROR") == 0) {
		return qfw_fail(err, "the watch has ended with status %.0f (%.200s)",
		                json_number_value(json_object_get(object, "code")),
		                qfw_json_text(object, "message"));
	}
	return qfw_fail(err, "an event has the unknown type " QFW_VALUE, type);
}

bool qfw_reply_read_event(qfw_cluster_t *cluster, qfw_position_t *position, char *text, size_t size,
                          qfw_error_t *err)
{
	json_t *event = parse(text, size, err);
	bool ok = event != NULL && apply_event(cluster, position, event, err);
	json_decref(event);
	return ok;
}

void qfw_reply_read_refusal(long status, char *text, size_t size, qfw_error_t *err)
{
	json_t *reply = parse(text, size, err);
	const char *message = qfw_json_text(reply, "message");
	qfw_error_set(err, "HTTP status %ld%s%.250s", status, message[0] != '\0' ? ": " : "",
	              message);
	json_decref(reply);
}
