// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kubernetes/name.h"

#include <string.h>

#define PARSE_ERROR "invalid query name"

/*! The labels from `start` to before `end`. */
typedef struct {
	const uint8_t *start, *end;
} span_t;

static size_t longest_match(const qfw_array_t *zones, const knot_dname_t *name)
{
	size_t longest = 0;
	QFW_ARRAY_EACH(const knot_dname_t *, zone, zones) {
		if (qfw_name_under(name, *zone)) {
			longest = QFW_MAX(longest, qfw_name_size(*zone));
		}
	}
	return longest;
}

/*! Takes the last label off. It is empty if none is left. */
static span_t take_last(span_t *rest)
{
	span_t last = *rest;
	while (last.start < last.end && last.start + *last.start + 1 < last.end) {
		last.start += *last.start + 1;
	}
	rest->end = last.start;
	return last;
}

static bool is_empty(span_t span)
{
	return span.start == span.end;
}

static bool is(span_t label, const char *text)
{
	return !is_empty(label) && *label.start == strlen(text) &&
	       memcmp(label.start + 1, text, *label.start) == 0;
}

/*! Reads what stands before the service. */
static bool split_front(span_t rest, bool is_multicluster, bool is_zonal, span_t *parts)
{
	span_t right = take_last(&rest);
	span_t left = take_last(&rest);
	if (is_empty(left)) {
		parts[QFW_PART_ENDPOINT] = right;
	} else if (!is_empty(rest)) {
		parts[QFW_PART_ZONE] = rest;
		return is_zonal && !is_multicluster && is(parts[QFW_PART_KIND], "svc") &&
		       is(right, "_zone") && (is(left, "pin") || is(left, "prefer"));
	} else if (is_multicluster && left.start[1] != '_' && right.start[1] != '_') {
		parts[QFW_PART_ENDPOINT] = left;
		parts[QFW_PART_CLUSTER] = right;
	} else {
		parts[QFW_PART_PORT_NAME] = left;
		parts[QFW_PART_PROTOCOL] = right;
	}
	return true;
}

/*! Returns false for a name in one of the zones that has none of the known forms. */
static bool split(const qfw_kubernetes_config_t *config, const knot_dname_t *name, span_t *parts)
{
	size_t plain = longest_match(&config->zones, name);
	size_t multicluster = longest_match(&config->multicluster, name);
	if (plain == 0 && multicluster == 0) {
		return true;
	}
	span_t rest = { name, name + qfw_name_size(name) - QFW_MAX(plain, multicluster) };
	span_t kind = take_last(&rest);
	if (!is(kind, "svc") && !is(kind, "pod")) {
		return is_empty(kind);
	}
	// CoreDNS takes "svc.ZONE" and "pod.ZONE" for the apex, which has no kind.
	if (is_empty(rest)) {
		return true;
	}
	parts[QFW_PART_KIND] = kind;
	parts[QFW_PART_NAMESPACE] = take_last(&rest);
	parts[QFW_PART_SERVICE] = take_last(&rest);
	return split_front(rest, multicluster >= plain, config->zonal, parts);
}

size_t qfw_kubernetes_name_part(const qfw_kubernetes_config_t *config, const knot_dname_t *name,
                                qfw_name_part_t part, char out[KNOT_DNAME_TXT_MAXLEN + 1])
{
	span_t parts[QFW_PART_COUNT] = { 0 };
	if (!split(config, name, parts)) {
		return part == QFW_PART_PARSE_ERROR ? (size_t)(stpcpy(out, PARSE_ERROR) - out) : 0;
	}
	span_t span = parts[part];
	if (is_empty(span)) {
		return 0;
	}
	knot_dname_storage_t labels;
	*(uint8_t *)mempcpy(labels, span.start, (size_t)(span.end - span.start)) = 0;
	size_t length = qfw_name_text(labels, out, KNOT_DNAME_TXT_MAXLEN + 1) - 1;
	if ((part == QFW_PART_PORT_NAME || part == QFW_PART_PROTOCOL) && out[0] == '_') {
		memmove(out, out + 1, --length);
	}
	return length;
}
