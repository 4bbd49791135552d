// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * A table of pods, as `qfirewall kubernetes` fills it over the control socket.
 *
 * Each request has "feed", a number that the helper draws at its start, "serial", which counts
 * its requests from 0 at each `begin`, and "step":
 *
 *   begin    Starts a list.
 *   add      Adds "pods" to it.
 *   commit   Puts it in force, if it has "count" addresses.
 *   change   Applies "pods" to the list in force. With none, it is a heartbeat.
 *
 * A pod is [ADDRESS, NAMESPACE, NAME, LABELS], where LABELS is null if they are too long. [ADDRESS]
 * frees an address. `begin`, `commit` and `change` have "age", the seconds since the helper was
 * last sure that it knew every pod. The reply has "outcome".
 *
 * One thread takes the requests and reports. Any thread may call qfw_pod_feed_find().
 */

#pragma once

#include "lib/base/clock.h"
#include "lib/base/json.h"
#include "lib/kubernetes/config.h"
#include "lib/kubernetes/table.h"
#include "lib/query/verdict.h"

#define QFW_FEED_MAX_AGE INT32_MAX

typedef struct qfw_pod_feed qfw_pod_feed_t;

/*! Of several tables' outcomes, the helper hears the last in this order. */
typedef enum {
	QFW_FEED_TAKEN,
	QFW_FEED_NEEDS_LIST, /*!< The request does not follow the last one that was taken. */
	QFW_FEED_BUSY,       /*!< Another helper is at work. */
	QFW_FEED_FULL,
	QFW_FEED_INVALID, /*!< The reply is a failure. */
} qfw_feed_outcome_t;

extern const knot_lookup_t qfw_feed_outcomes[];

typedef enum { QFW_PODS_WAITING, QFW_PODS_CURRENT, QFW_PODS_STALE } qfw_pods_state_t;

typedef struct {
	qfw_pods_state_t state;
	bool has_helper;
	bool is_full;
	uint64_t age; /*!< In seconds, unless it is waiting. */
	uint64_t lists;
	qfw_pod_usage_t usage;
} qfw_feed_report_t;

/*! Returns NULL without memory. */
qfw_pod_feed_t *qfw_pod_feed_new(size_t bytes, const qfw_secret_t *secret);

void qfw_pod_feed_free(void *feed);

/*! Tells if the request is another helper's, and must wait. Ask all tables before any takes it. */
bool qfw_pod_feed_is_busy(const qfw_pod_feed_t *feed, const json_t *request, qfw_time_t now);

/*! An invalid request sets the error and changes nothing. */
qfw_feed_outcome_t qfw_pod_feed_take(qfw_pod_feed_t *feed, const json_t *request, qfw_time_t now,
                                     qfw_error_t *err);

/*! Without a server: puts a list in force that has this pod, or none, and never goes stale. */
void qfw_pod_feed_assume(qfw_pod_feed_t *feed, qfw_addr_t addr, const qfw_pod_t *pod);

/*! Copies the pod at an address, or else no pod. After a fault, that means nothing. */
qfw_fault_t qfw_pod_feed_find(const qfw_pod_feed_t *feed, const qfw_kubernetes_config_t *config,
                              qfw_addr_t addr, qfw_time_t now, bool with_labels, qfw_pod_t *pod);

qfw_feed_report_t qfw_pod_feed_report(const qfw_pod_feed_t *feed,
                                      const qfw_kubernetes_config_t *config, qfw_time_t now);
