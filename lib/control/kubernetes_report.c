// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/kubernetes_report.h"

#include <syslog.h>

static const char *const states[] = {
	[QFW_PODS_WAITING] = "waiting",
	[QFW_PODS_CURRENT] = "current",
	[QFW_PODS_STALE] = "stale",
};

json_t *qfw_kubernetes_json(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now)
{
	if (state->pods == NULL) {
		return NULL;
	}
	qfw_feed_report_t report =
		qfw_pod_feed_report(state->pods, &policy->settings.kubernetes, now);
	return json_pack("{ss sb sb sI sf sI so*}", "state", states[report.state], "helper",
	                 report.has_helper, "full", report.is_full, "addresses",
	                 (json_int_t)report.usage.addresses, "table_used", report.usage.fullness,
	                 "lists", (json_int_t)report.lists, "age_seconds",
	                 report.state != QFW_PODS_WAITING ? json_integer((json_int_t)report.age) :
	                                                    NULL);
}

static json_t *slice_json(qfw_slice_t slice)
{
	return qfw_json_bytes(slice.text, slice.length);
}

json_t *qfw_pod_json(const qfw_policy_t *policy, const qfw_state_t *state, qfw_addr_t addr,
                     qfw_time_t now)
{
	if (state->pods == NULL) {
		return NULL;
	}
	qfw_pod_t pod;
	qfw_fault_t fault =
		qfw_pod_feed_find(state->pods, &policy->settings.kubernetes, addr, now, true, &pod);
	if (fault != QFW_FAULT_NONE) {
		return json_pack("{ss}", "error", qfw_fault_name(fault));
	}
	if (pod.namespace_size == 0) {
		return json_object();
	}
	return json_pack("{so so so?}", "namespace", slice_json(qfw_pod_namespace(&pod)), "name",
	                 slice_json(qfw_pod_name(&pod)), "labels",
	                 pod.lacks_labels ? NULL : slice_json(qfw_pod_labels(&pod)));
}

int qfw_kubernetes_news(const qfw_policy_t *policy, const qfw_state_t *state, qfw_time_t now,
                        unsigned *told, qfw_error_t *line)
{
	if (state->pods == NULL) {
		*told = 0;
		return -1;
	}
	qfw_feed_report_t report =
		qfw_pod_feed_report(state->pods, &policy->settings.kubernetes, now);
	unsigned news = 1 + 2 * report.state + report.is_full;
	if (news == *told) {
		return -1;
	}
	*told = news;
	bool is_current = report.state == QFW_PODS_CURRENT;
	qfw_error_set(line, "kubernetes=%s addresses=%zu%s", states[report.state],
	              report.usage.addresses,
	              is_current        ? "" :
	              report.is_full    ? " cause=table-full" :
	              report.has_helper ? " cause=helper-behind" :
	                                  " cause=no-helper");
	return is_current ? LOG_NOTICE : LOG_WARNING;
}
