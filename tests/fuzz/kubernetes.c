// SPDX-License-Identifier: GPL-3.0-or-later

/*! A kubeconfig; what an API server sends; and the requests that fill the module's pod table. */

#include <stdlib.h>

#include "lib/kubernetes/feed.h"
#include "tests/fuzz/fuzz.h"
#include "tool/kubernetes/kubeconfig.h"
#include "tool/kubernetes/reply.h"

#define TABLE_BYTES (64 << 10)

void fuzz_kubeconfig(const uint8_t *data, size_t size)
{
	qfw_access_t access = { 0 };
	qfw_error_t err = { "" };
	fuzz_serve(data, size);
	if (qfw_kubeconfig_read(&access, FUZZ_INPUT, &err)) {
		fuzz_check_line(access.server);
		fuzz_check_line(access.token ?: "none");
		REQUIRE(qfw_starts_with(access.server, "https://") ||
		        (access.token == NULL && access.key.text == NULL));
	} else {
		fuzz_check_line(err.text);
	}
	qfw_access_clear(&access);
}

typedef struct {
	const qfw_cluster_t *cluster;
	size_t count;
} walk_t;

/*! The module must take whatever the helper has taken. */
static void check_address(qfw_addr_t addr, void *ctx)
{
	walk_t *walk = ctx;
	json_t *row = qfw_cluster_row(walk->cluster, addr);
	qfw_pod_t pod;
	qfw_error_t err;
	REQUIRE(json_array_size(row) == 4);
	REQUIRE(qfw_pod_make(&pod, json_string_value(json_array_get(row, 1)),
	                     json_string_value(json_array_get(row, 2)),
	                     json_string_value(json_array_get(row, 3)), &err));
	json_decref(row);
	walk->count++;
}

/*! The first line is a page, and the others are events. */
void fuzz_pods(const uint8_t *data, size_t size)
{
	char *text = fuzz_text(data, size), *rest = text;
	qfw_cluster_t cluster = { 0 };
	qfw_position_t position;
	for (char *line; (line = strsep(&rest, "\n")) != NULL; cluster.is_watched = true) {
		qfw_error_t err = { "" };
		if (!(line == text ? qfw_reply_read_page : qfw_reply_read_event)(
			    &cluster, &position, line, strlen(line), &err)) {
			fuzz_check_line(err.text);
			qfw_reply_read_refusal(500, line, strlen(line), &err);
			fuzz_check_line(err.text);
		}
	}
	walk_t walk = { .cluster = &cluster };
	qfw_cluster_each(&cluster, check_address, &walk);
	REQUIRE(walk.count == cluster.address_count);
	qfw_cluster_clear(&cluster);
	free(text);
}

/*! Each line is a request. */
void fuzz_feed(const uint8_t *data, size_t size)
{
	char *text = fuzz_text(data, size), *rest = text;
	qfw_pod_feed_t *feed = qfw_pod_feed_new(TABLE_BYTES, &(qfw_secret_t){ { 1 } });
	qfw_kubernetes_config_t config = { .stale_after = 5 };
	REQUIRE(feed != NULL);
	qfw_time_t now = FUZZ_EPOCH;
	for (char *line; (line = strsep(&rest, "\n")) != NULL; now += QFW_SECOND) {
		json_t *request = qfw_json_load(line, strlen(line), 0, NULL);
		qfw_error_t err = { "" };
		if (qfw_pod_feed_take(feed, request, now, &err) == QFW_FEED_INVALID) {
			fuzz_check_line(err.text);
		}
		json_decref(request);
		qfw_pod_t pod;
		qfw_fault_t fault =
			qfw_pod_feed_find(feed, &config, qfw_addr_v4(0x0a000001), now, true, &pod);
		qfw_feed_report_t report = qfw_pod_feed_report(feed, &config, now);
		REQUIRE((fault == QFW_FAULT_NONE) == (report.state == QFW_PODS_CURRENT));
		REQUIRE(report.usage.fullness <= 1);
		REQUIRE(qfw_pod_label(&pod, "app").length <= QFW_POD_MAX_LABELS);
	}
	qfw_pod_feed_free(feed);
	free(text);
}
