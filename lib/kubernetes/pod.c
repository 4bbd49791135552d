// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kubernetes/pod.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-."
#define VALUE_CHARACTERS NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ_"
#define KEY_CHARACTERS VALUE_CHARACTERS "/"

static bool is_name(const char *text, size_t longest)
{
	size_t length = strspn(text, NAME_CHARACTERS);
	return length > 0 && length <= longest && text[length] == '\0';
}

bool qfw_pod_is_label_key(const char *key)
{
	return key[0] != '\0' && key[strspn(key, KEY_CHARACTERS)] == '\0';
}

static bool are_labels(const char *at)
{
	for (bool has_more = *at != '\0'; has_more; at += has_more) {
		size_t key = strspn(at, KEY_CHARACTERS);
		if (key == 0 || at[key] != '=') {
			return false;
		}
		at += key + 1 + strspn(at + key + 1, VALUE_CHARACTERS);
		has_more = *at == ',';
	}
	return *at == '\0';
}

bool qfw_pod_make(qfw_pod_t *pod, const char *namespace, const char *name, const char *labels,
                  qfw_error_t *err)
{
	if (!is_name(namespace, QFW_POD_MAX_NAMESPACE)) {
		return qfw_fail(err, QFW_VALUE " is not the name of a namespace", namespace);
	}
	if (!is_name(name, QFW_POD_MAX_NAME)) {
		return qfw_fail(err, QFW_VALUE " is not the name of a pod", name);
	}
	pod->lacks_labels = labels == NULL;
	labels = labels ?: "";
	if (strlen(labels) > QFW_POD_MAX_LABELS) {
		return qfw_fail(err, "the labels are over the limit of %d bytes",
		                QFW_POD_MAX_LABELS);
	}
	if (!are_labels(labels)) {
		return qfw_fail(err, QFW_VALUE " are not labels such as app=web,tier=front",
		                labels);
	}
	pod->namespace_size = (uint16_t)strlen(namespace);
	pod->name_size = (uint16_t)strlen(name);
	pod->labels_size = (uint16_t)strlen(labels);
	char *end = mempcpy(pod->text, namespace, pod->namespace_size);
	end = mempcpy(end, name, pod->name_size);
	end = mempcpy(end, labels, pod->labels_size);
	// The table copies whole words.
	memset(end, 0, (size_t)(pod->text - end) & 7);
	return true;
}

qfw_slice_t qfw_pod_label(const qfw_pod_t *pod, const char *key)
{
	qfw_slice_t all = qfw_pod_labels(pod);
	size_t length = strlen(key);
	for (size_t at = 0; at < all.length;) {
		const char *label = all.text + at;
		const char *comma = memchr(label, ',', all.length - at);
		size_t size = comma != NULL ? (size_t)(comma - label) : all.length - at;
		if (size > length && label[length] == '=' && memcmp(label, key, length) == 0) {
			return (qfw_slice_t){ label + length + 1, size - length - 1 };
		}
		at += size + 1;
	}
	return (qfw_slice_t){ "", 0 };
}
