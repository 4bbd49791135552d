// SPDX-License-Identifier: GPL-3.0-or-later

/*! Whole verdicts of a rule about the client's pod, with many pods, with few, and with no lookup.
 */

#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/bench/firewall.h"
#include "tests/bench/timing.h"

#define FIRST_ADDRESS 0x0a000000
#define PODS_RULE "refuse [kubernetes/client-namespace] == 'other'"

static const struct {
	const char *name;
	const char *rule;
	uint32_t pods;
} shapes[] = {
	{ "none_ns", "refuse [kubernetes/namespace] == 'other'", 100 },
	{ "few_ns", PODS_RULE, 100 },
	{ "many_ns", PODS_RULE, 150000 },
};

static void fill(qfw_pod_feed_t *feed, uint32_t count, qfw_time_t now)
{
	json_t *rows = json_array();
	char labels[200];
	(void)snprintf(labels, sizeof(labels), "app=%0190d", 0);
	for (uint32_t i = 0; i < count; i++) {
		json_array_append_new(rows,
		                      json_pack("[ssss]",
		                                qfw_addr_text(qfw_addr_v4(FIRST_ADDRESS + i)).text,
		                                "tenant-shop", "web-7d4b9c8f6d-x2x9z", labels));
	}
	json_t *requests = json_pack("[{ss} {ss so} {ss si si}]", "step", "begin", "step", "add",
	                             "pods", rows, "step", "commit", "count", count, "age", 0);
	for (size_t i = 0; i < json_array_size(requests); i++) {
		json_t *request = json_array_get(requests, i);
		json_object_update_new(request, json_pack("{si si}", "feed", 1, "serial", (int)i));
		qfw_error_t err;
		if (qfw_pod_feed_take(feed, request, now, &err) != QFW_FEED_TAKEN) {
			bench_die("the pods were not taken");
		}
	}
	json_decref(requests);
}

void bench_pods(const bench_options_t *options)
{
	bench_firewall_t firewalls[QFW_COUNT(shapes)];
	qfw_addr_t *clients[QFW_COUNT(shapes)];
	bench_traffic_t traffic[QFW_COUNT(shapes)];
	bench_case_t cases[QFW_COUNT(shapes)];
	uint64_t random = options->seed;
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		bench_firewall_t *firewall = &firewalls[i];
		bench_firewall_init(firewall);
		qfw_node_t *section = bench_firewall_add(firewall, &firewall->section, "kubernetes",
		                                         QFW_NODE_MAP);
		bench_firewall_add_text(firewall, section, "cluster.local")->key = "zone";
		bench_firewall_set(firewall, "query-rules", shapes[i].rule);
		bench_firewall_compile(firewall);
		if (firewall->state.pods != NULL) {
			fill(firewall->state.pods, shapes[i].pods, firewall->clock);
		}
		clients[i] = bench_alloc(BENCH_SOURCES, sizeof(qfw_addr_t));
		for (size_t j = 0; j < BENCH_SOURCES; j++) {
			clients[i][j] = qfw_addr_v4(
				FIRST_ADDRESS + (uint32_t)(bench_random(&random) % shapes[i].pods));
		}
		traffic[i] = (bench_traffic_t){ .firewall = firewall, .clients = clients[i] };
		cases[i] = (bench_case_t){ shapes[i].name, bench_traffic_run, &traffic[i] };
	}
	bench_compare(options, cases, QFW_COUNT(cases));
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		if (traffic[i].stopped > 0) {
			bench_die("a pod was not found");
		}
		bench_firewall_clear(&firewalls[i]);
		free(clients[i]);
	}
}
