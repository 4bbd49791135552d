// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/pods.h"

static qfw_pod_feed_t *feed_at(const qfw_array_t *instances, size_t index)
{
	return ((qfw_instance_t **)instances->items)[index]->loaded->state.pods;
}

/*! Policies with the same `table-size` share a table. */
static bool is_first_use(const qfw_array_t *instances, size_t index)
{
	for (size_t i = index; i-- > 0;) {
		if (feed_at(instances, i) == feed_at(instances, index)) {
			return false;
		}
	}
	return true;
}

json_t *qfw_pods_take(const qfw_array_t *instances, const json_t *request, qfw_time_t now,
                      qfw_error_t *err)
{
	qfw_feed_outcome_t worst = QFW_FEED_TAKEN;
	// Two helpers that each held one table would wait for each other for ever.
	for (size_t i = 0; i < instances->count; i++) {
		if (feed_at(instances, i) != NULL &&
		    qfw_pod_feed_is_busy(feed_at(instances, i), request, now)) {
			worst = QFW_FEED_BUSY;
		}
	}
	bool is_wanted = worst == QFW_FEED_BUSY;
	for (size_t i = 0; worst != QFW_FEED_BUSY && i < instances->count; i++) {
		if (feed_at(instances, i) != NULL && is_first_use(instances, i)) {
			qfw_feed_outcome_t outcome =
				qfw_pod_feed_take(feed_at(instances, i), request, now, err);
			worst = QFW_MAX(worst, outcome);
			is_wanted = true;
		}
	}
	if (!is_wanted) {
		qfw_error_set(err,
		              "no policy in use has a rule that reads [kubernetes/client-...]");
	}
	return is_wanted && worst != QFW_FEED_INVALID ?
	               json_pack("{ss}", "outcome",
	                         knot_lookup_by_id(qfw_feed_outcomes, worst)->name) :
	               NULL;
}
