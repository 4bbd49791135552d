// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kubernetes/feed.h"

#include <stdatomic.h>
#include <stdlib.h>

/*! A helper that has been silent for this long has gone, and another may take over. */
#define SILENCE (2 * QFW_SECOND)

/*! Of two helpers' lists, one is the newer only by more than this many seconds. */
#define AGE_MARGIN 10

typedef enum { BEGIN, ADD, COMMIT, CHANGE } step_t;

typedef struct {
	unsigned step;
	json_int_t feed, serial, count, age;
	const json_t *pods;
} request_t;

struct qfw_pod_feed {
	qfw_pod_table_t *table;
	/*! When the list was last known to be right. That can be before the clock's start. */
	_Atomic int64_t confirmed;
	atomic_bool lacks_change; /*!< One did not fit, so the list is stale whatever its age. */

	/*! The writer's own. */
	json_int_t id; /*!< 0 while only a new list will do. */
	json_int_t serial;
	bool is_listing;
	bool is_full;
	qfw_time_t heard; /*!< 0 for never. */
	uint64_t lists;
};

const knot_lookup_t qfw_feed_outcomes[] = {
	{ QFW_FEED_TAKEN, "taken" },
	{ QFW_FEED_NEEDS_LIST, "needs-list" },
	{ QFW_FEED_BUSY, "busy" },
	{ QFW_FEED_FULL, "full" },
	{ 0, NULL },
};

static const knot_lookup_t steps[] = {
	{ BEGIN, "begin" }, { ADD, "add" }, { COMMIT, "commit" }, { CHANGE, "change" }, { 0, NULL },
};

qfw_pod_feed_t *qfw_pod_feed_new(size_t bytes, const qfw_secret_t *secret)
{
	qfw_pod_feed_t *feed = calloc(1, sizeof(*feed));
	if (feed == NULL || (feed->table = qfw_pod_table_new(bytes, secret)) == NULL) {
		free(feed);
		return NULL;
	}
	return feed;
}

void qfw_pod_feed_free(void *feed)
{
	if (feed != NULL) {
		qfw_pod_table_free(((qfw_pod_feed_t *)feed)->table);
		free(feed);
	}
}

static bool read_number(const json_t *json, const char *key, json_int_t least, json_int_t most,
                        json_int_t *number, qfw_error_t *err)
{
	*number = qfw_json_integer(json, key);
	return (json_is_integer(json_object_get(json, key)) && *number >= least &&
	        *number <= most) ||
	       qfw_fail(err, "%s: expected a whole number from %lld to %lld", key, least, most);
}

/*! An address that is to be freed gets no pod. */
static bool read_pod(const json_t *row, bool may_free, qfw_addr_t *addr, qfw_pod_t *pod,
                     qfw_error_t *err)
{
	const char *texts[4];
	for (size_t i = 0; i < QFW_COUNT(texts); i++) {
		texts[i] = json_string_value(json_array_get(row, i));
	}
	bool frees = may_free && json_array_size(row) == 1;
	bool is_whole = json_array_size(row) == QFW_COUNT(texts) && texts[1] != NULL &&
	                texts[2] != NULL &&
	                (texts[3] != NULL || json_is_null(json_array_get(row, 3)));
	if (texts[0] == NULL || !(frees || is_whole)) {
		return qfw_fail(err, "expected an address, a namespace, a name and labels");
	}
	if (!qfw_addr_parse(texts[0], strlen(texts[0]), addr)) {
		return qfw_fail(err, QFW_VALUE " is not an address", texts[0]);
	}
	pod->namespace_size = 0;
	return !is_whole || qfw_pod_make(pod, texts[1], texts[2], texts[3], err);
}

static bool check_pods(const request_t *request, qfw_error_t *err)
{
	if (request->step == BEGIN || request->step == COMMIT) {
		return request->pods == NULL || qfw_fail(err, "pods: this step takes none");
	}
	for (size_t i = 0; i < json_array_size(request->pods); i++) {
		qfw_addr_t addr;
		qfw_pod_t pod;
		if (!read_pod(json_array_get(request->pods, i), request->step == CHANGE, &addr,
		              &pod, err)) {
			return qfw_fail_at(err, "pods[%zu]", i);
		}
	}
	return json_is_array(request->pods) || qfw_fail(err, "pods: expected an array");
}

static bool read_request(const json_t *json, request_t *request, qfw_error_t *err)
{
	*request = (request_t){ .pods = json_object_get(json, "pods") };
	if (!qfw_choice_parse(steps, qfw_json_text(json, "step"), &request->step, err)) {
		return qfw_fail_at(err, "step");
	}
	return read_number(json, "feed", 1, INT64_MAX, &request->feed, err) &&
	       read_number(json, "serial", 0, request->step == BEGIN ? 0 : INT64_MAX,
	                   &request->serial, err) &&
	       (request->step != COMMIT ||
	        read_number(json, "count", 0, INT32_MAX, &request->count, err)) &&
	       (request->step < COMMIT ||
	        read_number(json, "age", 0, QFW_FEED_MAX_AGE, &request->age, err)) &&
	       check_pods(request, err);
}

static bool put_pods(qfw_pod_feed_t *feed, const request_t *request)
{
	bool (*put)(qfw_pod_table_t *, qfw_addr_t, const qfw_pod_t *) =
		feed->is_listing ? qfw_pod_table_add : qfw_pod_table_change;
	bool fits = true;
	for (size_t i = 0; i < json_array_size(request->pods); i++) {
		qfw_addr_t addr;
		qfw_pod_t pod;
		qfw_error_t ignored;
		if (read_pod(json_array_get(request->pods, i), true, &addr, &pod, &ignored) &&
		    !put(feed->table, addr, pod.namespace_size > 0 ? &pod : NULL)) {
			// In this order, or the free address would pass for one without a pod.
			feed->lacks_change = true;
			(void)put(feed->table, addr, NULL);
			fits = false;
		}
	}
	return fits;
}

static bool has_helper(const qfw_pod_feed_t *feed, qfw_time_t now)
{
	return feed->heard != 0 && now < feed->heard + SILENCE;
}

static uint64_t age_of(const qfw_pod_feed_t *feed, qfw_time_t now)
{
	int64_t confirmed = feed->confirmed;
	return (int64_t)now > confirmed ? (now - (uint64_t)confirmed) / QFW_SECOND : 0;
}

bool qfw_pod_feed_is_busy(const qfw_pod_feed_t *feed, const json_t *request, qfw_time_t now)
{
	if (qfw_json_integer(request, "feed") == feed->id) {
		return false;
	}
	// A helper that has lost its watch must neither keep the table nor get it.
	if (qfw_pod_table_has_list(feed->table)) {
		uint64_t offered = (uint64_t)QFW_MAX(qfw_json_integer(request, "age"), 0);
		if (offered > age_of(feed, now) + AGE_MARGIN) {
			return true;
		}
		if (offered + AGE_MARGIN < age_of(feed, now) && !feed->is_listing) {
			return false;
		}
	}
	// Two helpers that took turns would never finish a list.
	return feed->id != 0 && has_helper(feed, now);
}

static qfw_feed_outcome_t apply(qfw_pod_feed_t *feed, const request_t *request, qfw_time_t now)
{
	if (!put_pods(feed, request)) {
		feed->is_full = true;
		return QFW_FEED_FULL;
	}
	if (request->step == COMMIT) {
		if (!qfw_pod_table_commit(feed->table, (size_t)request->count)) {
			return QFW_FEED_NEEDS_LIST;
		}
		feed->is_listing = feed->is_full = false;
		feed->lacks_change = false;
		feed->lists++;
	}
	if (!feed->is_listing) {
		feed->confirmed = (int64_t)now - request->age * (int64_t)QFW_SECOND;
	}
	return QFW_FEED_TAKEN;
}

qfw_feed_outcome_t qfw_pod_feed_take(qfw_pod_feed_t *feed, const json_t *request, qfw_time_t now,
                                     qfw_error_t *err)
{
	request_t parsed;
	if (!read_request(request, &parsed, err)) {
		return QFW_FEED_INVALID;
	}
	if (qfw_pod_feed_is_busy(feed, request, now)) {
		return QFW_FEED_BUSY;
	}
	if (parsed.step == BEGIN) {
		qfw_pod_table_begin(feed->table);
		feed->is_listing = true;
	} else if (parsed.feed != feed->id || parsed.serial - 1 != feed->serial ||
	           feed->is_listing == (parsed.step == CHANGE)) {
		return QFW_FEED_NEEDS_LIST;
	}
	qfw_feed_outcome_t outcome = apply(feed, &parsed, now);
	feed->id = outcome == QFW_FEED_TAKEN ? parsed.feed : 0;
	feed->serial = parsed.serial;
	feed->heard = now;
	return outcome;
}

void qfw_pod_feed_assume(qfw_pod_feed_t *feed, qfw_addr_t addr, const qfw_pod_t *pod)
{
	qfw_pod_table_begin(feed->table);
	(void)qfw_pod_table_commit(feed->table,
	                           pod != NULL && qfw_pod_table_add(feed->table, addr, pod));
	feed->confirmed = INT64_MAX;
}

static bool is_stale(const qfw_pod_feed_t *feed, const qfw_kubernetes_config_t *config,
                     qfw_time_t now)
{
	return feed->lacks_change || age_of(feed, now) >= config->stale_after;
}

qfw_fault_t qfw_pod_feed_find(const qfw_pod_feed_t *feed, const qfw_kubernetes_config_t *config,
                              qfw_addr_t addr, qfw_time_t now, bool with_labels, qfw_pod_t *pod)
{
	// Asked first, so that a new list's date cannot vouch for the old list.
	bool was_stale = is_stale(feed, config, now);
	if (!qfw_pod_table_find(feed->table, addr, with_labels, pod)) {
		return QFW_FAULT_PODS_UNKNOWN;
	}
	// An address that a stale list lacks may be a new pod's.
	return (was_stale || feed->lacks_change) &&
	                       (pod->namespace_size == 0 || !config->serve_stale) ?
	               QFW_FAULT_PODS_STALE :
	               QFW_FAULT_NONE;
}

qfw_feed_report_t qfw_pod_feed_report(const qfw_pod_feed_t *feed,
                                      const qfw_kubernetes_config_t *config, qfw_time_t now)
{
	return (qfw_feed_report_t){
		.state = !qfw_pod_table_has_list(feed->table) ? QFW_PODS_WAITING :
		         is_stale(feed, config, now)          ? QFW_PODS_STALE :
		                                                QFW_PODS_CURRENT,
		.has_helper = has_helper(feed, now),
		.is_full = feed->is_full,
		.age = age_of(feed, now),
		.lists = feed->lists,
		.usage = qfw_pod_table_usage(feed->table),
	};
}
