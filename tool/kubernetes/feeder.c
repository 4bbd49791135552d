// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/feeder.h"

#include "lib/control/request.h"
#include "lib/kubernetes/feed.h"
#include "tool/client.h"
#include "tool/kubernetes/news.h"

/*! The heartbeat is also how a knotd that has restarted is noticed. */
#define BEAT (200 * QFW_MILLISECOND)
#define PAUSE_WHEN_FULL (5 * QFW_SECOND)
/*! What the other members leave of a request. */
#define MAX_ROW_BYTES (QFW_MAX_PODS_REQUEST - 256)

/*! Requests of one step, which stop at the first that is not taken. */
typedef struct {
	qfw_feeder_t *feeder;
	const qfw_watcher_t *watcher;
	const char *step;
	json_t *rows;
	size_t bytes;
	unsigned outcome;
	qfw_error_t err;
} run_t;

/*! Takes the members over. */
static void send_step(run_t *run, const char *step, json_t *members)
{
	qfw_feeder_t *feeder = run->feeder;
	if (run->outcome != QFW_FEED_TAKEN) {
		json_decref(members);
		return;
	}
	qfw_time_t age = (qfw_time_now() - run->watcher->confirmed) / QFW_SECOND;
	json_t *request = json_pack("{ss ss sI sI sI}", "command", "kubernetes", "step", step,
	                            "feed", feeder->id, "serial", feeder->serial++, "age",
	                            (json_int_t)QFW_MIN(age, QFW_FEED_MAX_AGE));
	json_t *reply = NULL;
	(void)qfw_fail_memory(&run->err);
	if (json_object_update_new(request, members) == 0) {
		reply = qfw_request_try(feeder->args, json_incref(request), &run->err);
	}
	if (reply == NULL || !qfw_choice_parse(qfw_feed_outcomes, qfw_json_text(reply, "outcome"),
	                                       &run->outcome, &run->err)) {
		run->outcome = QFW_FEED_INVALID;
	}
	json_decref(request);
	json_decref(reply);
}

static void flush(run_t *run)
{
	send_step(run, run->step, json_pack("{so}", "pods", run->rows ?: json_array()));
	run->rows = NULL;
	run->bytes = 0;
}

/*! At most, and with its comma. No character of a pod needs an escape. */
static size_t row_size(const json_t *row)
{
	size_t size = strlen("[],");
	for (size_t i = 0; i < json_array_size(row); i++) {
		size += json_string_length(json_array_get(row, i)) + strlen("null,");
	}
	return size;
}

static void add_row(qfw_addr_t addr, void *ctx)
{
	run_t *run = ctx;
	if (run->outcome != QFW_FEED_TAKEN) {
		return;
	}
	json_t *row = qfw_cluster_row(&run->watcher->cluster, addr);
	size_t bytes = row_size(row);
	if (run->bytes + bytes > MAX_ROW_BYTES) {
		flush(run);
	}
	run->rows = run->rows ?: json_array();
	run->bytes += bytes;
	if (json_array_append_new(run->rows, row) != 0) {
		run->outcome = QFW_FEED_INVALID;
		(void)qfw_fail_memory(&run->err);
	}
}

static void send_list(run_t *run)
{
	const qfw_cluster_t *cluster = &run->watcher->cluster;
	run->step = "add";
	run->feeder->serial = 0;
	send_step(run, "begin", json_object());
	if (run->outcome != QFW_FEED_TAKEN) {
		return;
	}
	qfw_cluster_each(cluster, add_row, run);
	flush(run);
	send_step(run, "commit", json_pack("{sI}", "count", (json_int_t)cluster->address_count));
}

static void send_changes(run_t *run)
{
	run->step = "change";
	QFW_ARRAY_EACH(const qfw_addr_t, addr, &run->watcher->cluster.changed) {
		add_row(*addr, run);
	}
	flush(run);
}

static void tell(qfw_feeder_t *feeder, const run_t *run)
{
	static const char *const causes[] = {
		[QFW_FEED_NEEDS_LIST] = "it has lost the list, and gets it again",
		[QFW_FEED_BUSY] = "another 'qfirewall kubernetes' is doing that",
		[QFW_FEED_FULL] = "the pods do not fit, raise table-size in the section kubernetes",
	};
	if (run->outcome == QFW_FEED_TAKEN) {
		qfw_news_tell(&feeder->told, "notice: knotd has the pods");
	} else {
		qfw_news_tell(&feeder->told, "warning: cannot feed knotd: %s",
		              run->outcome == QFW_FEED_INVALID ? run->err.text :
		                                                 causes[run->outcome]);
	}
}

void qfw_feeder_step(qfw_feeder_t *feeder, qfw_watcher_t *watcher)
{
	qfw_array_t *changed = &watcher->cluster.changed;
	bool has_list = feeder->list == watcher->lists;
	bool has_news = feeder->list != 0 && (!has_list || changed->count > 0);
	if (watcher->lists > 0 && (has_news || qfw_time_now() >= feeder->next_call)) {
		run_t run = { .feeder = feeder, .watcher = watcher };
		(has_list ? send_changes : send_list)(&run);
		tell(feeder, &run);
		feeder->list = run.outcome == QFW_FEED_TAKEN ? watcher->lists : 0;
		feeder->next_call = qfw_time_now();
		if (run.outcome != QFW_FEED_NEEDS_LIST || !has_list) {
			feeder->next_call += run.outcome == QFW_FEED_FULL ? PAUSE_WHEN_FULL : BEAT;
		}
	}
	// If they were not sent, a whole list will be.
	changed->count = 0;
}
